import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** Bad Wi-Fi on loopback: a TCP proxy to `target.port` that delays, goes silent and cuts. The caller closes it. */
export async function openProxy(target, { delayMs = 0 } = {}) {
  const links = new Set();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (near) => {
    if (proxy.down) {
      proxy.refused++;
      return near.on('error', () => {}).resetAndDestroy();
    }
    const far = connect({ port: target.port, host: '127.0.0.1', noDelay: true, allowHalfOpen: true });
    const link = { near, far, silent: false };
    links.add(link);
    proxy.accepted++;
    const later = (act) => link.silent || (delayMs ? setTimeout(act, delayMs) : act());
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.on('data', (chunk) => later(() => to.writable && to.write(chunk)));
      from.on('end', () => later(() => to.end()));
      from.on('error', () => later(() => to.destroy()));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const proxy = {
    port,
    at: `127.0.0.1:${port}`,
    accepted: 0,
    refused: 0,
    /** While true, new connections are refused. */
    down: false,
    /** Breaks every link; what was on its way is lost. */
    cut() {
      for (const { near, far } of links) for (const socket of [near, far]) socket.destroy();
      links.clear();
    },
    /** The present links stay open and carry nothing more, as when a phone changes network. */
    silence() {
      for (const link of links) link.silent = true;
    },
    close() {
      proxy.cut();
      server.close();
    },
  };
  return proxy;
}
