import { generateKeyPairSync, randomBytes, sign, X509Certificate } from 'node:crypto';

const DAY_MS = 86_400_000;

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}
const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(0x06, Buffer.from(hex, 'hex'));
const name = (commonName) => sequence(der(0x31, sequence(oid('550403'), der(0x0c, commonName))));
const time = (ms) => der(0x17, `${new Date(ms).toISOString().replace(/\D/g, '').slice(2, 14)}Z`);
const extension = (id, value) => sequence(oid(id), der(0x04, value));
const altName = (host) => (/^[\d.]+$/.test(host) ? der(0x87, host.split('.').map(Number)) : der(0x82, host));
const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));

/** RFC 5280 §4.1, by hand, because Node cannot issue certificates and not every machine has openssl. */
function certify(subject, issuer, purpose, expiresAt = Date.now() + DAY_MS) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const signer = issuer ?? { subject, key: privateKey };
  const content = sequence(
    der(0xa0, der(0x02, [2])),
    der(0x02, [1], randomBytes(8)),
    ECDSA_WITH_SHA256,
    name(signer.subject),
    sequence(time(Date.now() - 7 * DAY_MS), time(expiresAt)),
    name(subject),
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(purpose)),
  );
  const signed = sequence(content, ECDSA_WITH_SHA256, der(0x03, [0], sign('sha256', content, signer.key)));
  const key = privateKey.export({ type: 'pkcs8', format: 'pem' });
  return { subject, cert: new X509Certificate(signed).toString(), key };
}

/** A private CA: its `cert`, and `issue(hosts)`, which returns a PEM `{ cert, key }` for a server or a client. */
export function createAuthority(subject = 'TokenFlow Test CA') {
  const authority = certify(subject, undefined, extension('551d13', sequence(der(0x01, [255]))));
  return {
    cert: authority.cert,
    issue(hosts, { expiresAt } = {}) {
      const { cert, key } = certify(
        hosts[0],
        authority,
        extension('551d11', sequence(...hosts.map(altName))),
        expiresAt,
      );
      return { cert, key };
    },
  };
}
