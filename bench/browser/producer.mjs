self.onmessage = ({ data: count }) => {
  for (let id = 0; id < count; id++) postMessage({ id, name: 'item' });
};
