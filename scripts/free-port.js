import { once } from 'node:events';
import net from 'node:net';

/**
 * The preferred port if it is free, and otherwise any.
 * @returns {Promise<number>}
 */
export async function freePort(preferred = 0) {
  const server = net.createServer().listen(preferred, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch (error) {
    if (preferred === 0) throw error;
    return freePort();
  }
  const { port } = /** @type {net.AddressInfo} */ (server.address());
  await new Promise((resolve) => server.close(resolve));
  return port;
}
