import { WebSocket } from 'ws';

const socket = new WebSocket(process.argv[2] ?? 'ws://127.0.0.1:8420/ws');
socket.on('open', () => socket.send(JSON.stringify({ type: 'set', settings: { snrDb: 15 } })));
socket.on('message', (data, isBinary) => {
  const message = isBinary ? {} : JSON.parse(data);
  for (const lane of message.lanes ?? []) {
    console.log(`${lane.code}: EVM ${lane.evmPercent?.toFixed(1)} %, frame errors ${lane.frameErrorRate}`);
  }
});
