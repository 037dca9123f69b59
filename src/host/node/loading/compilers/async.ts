// What async functions do, for compilers that turn them into generators.
import { RealPromise } from '../../../host.js';

export async function drive(steps: Generator): Promise<unknown> {
  let step = steps.next();
  while (!step.done) {
    step = await RealPromise.resolve(step.value).then(
      (value) => steps.next(value),
      (error) => steps.throw(error),
    );
  }
  return step.value;
}

export function asyncIteratorOf(source: AsyncIterable<unknown>): AsyncIterator<unknown> {
  return (async function* () {
    yield* source;
  })();
}

// For ES5, tsc and swc go on to turn the generator into a function with numbered labels. Each call
// runs from `label`, and returns what is to happen next.
enum Order {
  Throw = 1,
  Return,
  Jump,
  Yield,
  Delegate,
  LeaveFinally = 7,
}

type Instruction = [order: Order, operand?: unknown];
type TryBlock = [start: number, onError: number | undefined, last: number | undefined, end: number];

interface Machine {
  label: number;
  trys: TryBlock[];
  sent(): unknown;
}

const throwing = (error: unknown) => () => {
  throw error;
};

/** Moves to where an instruction leads. Gives the instruction that ends the function, if any. */
function follow(
  machine: Machine,
  given: Instruction,
  held: Instruction[],
): Instruction | undefined {
  let instruction = given;
  for (;;) {
    if (instruction[0] === Order.LeaveFinally) {
      machine.trys.pop();
      instruction = held.pop() as Instruction;
    }
    const [order, operand] = instruction;
    const block = machine.trys.at(-1);
    const target = operand as number;
    if (order === Order.Jump && (!block || (target > block[0] && target < block[3]))) {
      machine.label = target;
      return undefined;
    }
    if (!block) return instruction;
    const [, onError = -1, last] = block;
    if (order === Order.Throw && machine.label < onError) {
      Object.assign(machine, { label: onError, sent: () => operand });
      return undefined;
    }
    if (last !== undefined && machine.label < last) {
      machine.label = last;
      held.push(instruction);
      return undefined;
    }
    // A finally block that is left abruptly forgets why it was entered.
    if (last !== undefined) held.pop();
    machine.trys.pop();
  }
}

export function runMachine(self: unknown, body: (machine: Machine) => Instruction): Generator {
  const machine: Machine = { label: 0, trys: [], sent: () => undefined };
  const held: Instruction[] = [];

  function* suspend([order, operand]: Instruction): Generator {
    let sent: Machine['sent'] | undefined;
    machine.label++;
    try {
      const value: unknown = order === Order.Yield ? yield operand : yield* operand as Generator;
      sent = () => value;
    } catch (error) {
      sent = throwing(error);
    } finally {
      // With nothing sent, the generator is being closed, and its own finally blocks must run.
      if (sent) machine.sent = sent;
      else yield* runFrom([Order.Return]);
    }
  }

  function* runFrom(first: Instruction): Generator {
    for (let instruction = first; ; ) {
      if (instruction[0] === Order.Yield || instruction[0] === Order.Delegate) {
        yield* suspend(instruction);
      } else {
        const end = follow(machine, instruction, held);
        if (end?.[0] === Order.Throw) throw end[1];
        if (end) return end[1];
      }
      try {
        instruction = body.call(self, machine);
      } catch (error) {
        instruction = [Order.Throw, error];
      }
    }
  }

  return runFrom([Order.Jump, 0]);
}
