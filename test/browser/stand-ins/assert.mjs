// What the tests use of node:assert/strict.
import { contentsOf, inspect } from './inspect.mjs';

const show = (value) => inspect(value).slice(0, 2000);
const isObject = (value) => typeof value === 'object' && value !== null;

function check(holds, message, explain) {
  if (holds) return;
  if (message instanceof Error) throw message;
  const text = [message, explain?.()].filter(Boolean).join(': ');
  throw Object.assign(new Error(text), { name: 'AssertionError', code: 'ERR_ASSERTION' });
}

/** The members of a Map or a Set may be in any order. */
function haveSameMembers(left, right, isSame) {
  const unmatched = [...right];
  return (
    left.length === right.length &&
    left.every((member) => {
      const at = unmatched.findIndex((other) => isSame(member, other));
      return at >= 0 && unmatched.splice(at, 1);
    })
  );
}

function isDeepEqual(left, right, parents = []) {
  if (Object.is(left, right)) return true;
  if (!isObject(left) || !isObject(right)) return false;
  if (Object.getPrototypeOf(left) !== Object.getPrototypeOf(right)) return false;
  if (parents.some(([a, b]) => a === left && b === right)) return true;
  if (ArrayBuffer.isView(left) && left.every)
    return left.length === right.length && left.every((item, at) => Object.is(item, right[at]));
  const isSame = (a, b) => isDeepEqual(a, b, [...parents, [left, right]]);
  const [[kind, contents], [otherKind, otherContents]] = [contentsOf(left), contentsOf(right)];
  const keys = Object.keys(left);
  return (
    kind === otherKind &&
    (kind === 'Map' || kind === 'Set'
      ? haveSameMembers(contents, otherContents, isSame)
      : isSame(contents, otherContents)) &&
    keys.length === Object.keys(right).length &&
    keys.every((key) => Object.hasOwn(right, key) && isSame(left[key], right[key]))
  );
}

function fits(error, expected) {
  if (expected instanceof RegExp) return expected.test(String(error));
  if (typeof expected === 'function') {
    if (expected.prototype && error instanceof expected) return true;
    const isClass = expected === Error || expected.prototype instanceof Error;
    return !isClass && expected(error) === true;
  }
  const keys = [
    ...Object.keys(expected),
    ...(expected instanceof Error ? ['name', 'message'] : []),
  ];
  return keys.every((key) =>
    expected[key] instanceof RegExp && typeof error?.[key] === 'string'
      ? expected[key].test(error[key])
      : isObject(error) && key in error && isDeepEqual(error[key], expected[key]),
  );
}

/** `thrown` has the error, if there was one. */
function checkThrown(thrown, expected, message) {
  if (typeof expected === 'string') return checkThrown(thrown, undefined, expected);
  check(thrown.length > 0, message, () => `nothing was thrown, in place of ${show(expected)}`);
  const explain = () => `${show(thrown[0])} does not fit ${show(expected)}`;
  check(expected === undefined || fits(thrown[0], expected), message, explain);
}

function thrownBy(action) {
  try {
    action();
    return [];
  } catch (error) {
    return [error];
  }
}

const comparison = (holds, relation) => (actual, expected, message) =>
  check(holds(actual, expected), message, () => `${show(actual)} ${relation} ${show(expected)}`);
const not = (holds) => (actual, expected) => !holds(actual, expected);
const ok = (value, message) => check(value, message, () => `${show(value)} is not truthy`);
const isText = (value) => typeof value === 'string';
const deepEqual = comparison(isDeepEqual, 'should deeply equal');

export const assert = Object.assign((...args) => ok(...args), {
  ok,
  fail: (message = 'Failed') => check(false, message),
  equal: comparison(Object.is, 'should be'),
  notEqual: comparison(not(Object.is), 'should not be'),
  deepEqual,
  deepStrictEqual: deepEqual,
  notDeepEqual: comparison(not(isDeepEqual), 'should not deeply equal'),
  match: comparison((text, pattern) => isText(text) && pattern.test(text), 'should match'),
  doesNotMatch: comparison((text, pattern) => isText(text) && !pattern.test(text), 'matches'),
  throws: (action, ...rest) => checkThrown(thrownBy(action), ...rest),
  doesNotThrow(action, message) {
    const thrown = thrownBy(action);
    check(thrown.length === 0, message, () => `it threw ${show(thrown[0])}`);
  },
  async rejects(work, ...rest) {
    const promise = typeof work === 'function' ? work() : work;
    const thrown = await promise.then(
      () => [],
      (error) => [error],
    );
    checkThrown(thrown, ...rest);
  },
});
