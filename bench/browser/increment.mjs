self.onmessage = ({ data }) => postMessage(data + 1);
