import selfsigned from 'selfsigned';
import { tempDir, writeFile } from './files.ts';

/** A certificate for 127.0.0.1 that is its own CA. */
export async function loopbackCertificate() {
  const { cert, private: key } = await selfsigned.generate([{ name: 'commonName', value: 'test' }], {
    algorithm: 'sha256',
    extensions: [
      { name: 'basicConstraints', cA: true },
      { name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] },
    ],
  });
  const dir = tempDir();
  return { cert, key, certFile: writeFile(dir, 'cert.pem', cert), keyFile: writeFile(dir, 'key.pem', key) };
}
