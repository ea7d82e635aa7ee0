// The barrier's peer: plain TCP sockets on loopback, to another process that sends back what it hears.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';

const ECHO: string = `
  const server = require('node:net').createServer({ noDelay: true }, (socket) => socket.pipe(socket));
  server.listen(0, '127.0.0.1', () => console.log(server.address().port));
  process.stdin.on('close', () => process.exit()).resume();`;

function roundTrip(socket: Socket, sent: Buffer, heard: Buffer): Promise<void> {
  return new Promise((resolve) => {
    let filled = 0;
    const hear = (chunk: Buffer): void => {
      filled += chunk.copy(heard, filled);
      if (filled === heard.length) {
        socket.off('data', hear);
        resolve();
      }
    };
    socket.on('data', hear).write(sent);
  });
}

/** Milliseconds for each of `members` to send `bytes` and copy them back, after as many steps to warm up. */
export async function loopbackStep(members: number, bytes: number, steps: number): Promise<number> {
  const echo = spawn(process.execPath, ['-e', ECHO], { stdio: ['pipe', 'pipe', 'inherit'] });
  const port = Number(String(await once(echo.stdout, 'data')));
  const sockets = Array.from({ length: members }, () =>
    connect({ host: '127.0.0.1', port, noDelay: true }),
  );
  const [sent, heard] = [Buffer.alloc(bytes), Buffer.alloc(bytes)];
  let began = 0;
  for (let step = -steps; step < steps; step++) {
    began = step === 0 ? performance.now() : began;
    await Promise.all(sockets.map((socket) => roundTrip(socket, sent, heard)));
  }
  const milliseconds = (performance.now() - began) / steps;
  await Promise.all(sockets.map((socket) => once(socket.end(), 'close')));
  echo.stdin.end();
  return milliseconds;
}
