// The other end of the store group's channels. With no name it uses process.send.
import { ours } from '../measure.mjs';

const [role, name] = process.argv.slice(2);

const answer = {
  produce(count, send) {
    for (let id = 0; id < count; id++) send({ id, kind: 'point', x: id / 2 });
  },
  echo: (point, send) => send(point),
}[role];

if (name === undefined) {
  process.on('message', (message) => answer(message, (reply) => process.send(reply)));
} else {
  const { Channel } = ours('native');
  const [there, back] = [Channel.open(`${name} there`), Channel.open(`${name} back`)];
  const send = (reply) => back.send(reply);
  if (process.argv[4] === 'blocking') for (const message of there) answer(message, send);
  else for await (const message of there) answer(message, send);
}
