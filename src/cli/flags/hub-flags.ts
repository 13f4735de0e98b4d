import { isIPv4 } from 'node:net';
import { rootCertificates } from 'node:tls';
import { ownHosts } from '../../access/addresses.js';
import { readPem } from '../../access/pem.js';
import type { TlsOptions } from '../../client/node-socket.js';
import { StateFolder } from '../../hub/state.js';
import { CERTIFICATE_FILE } from '../../transports/tls/certificates.js';
import { parseHubAddress } from '../../wire/hub-address.js';
import { flag, path, text } from '../../wire/kinds.js';
import { grouped, optional, setting } from '../../wire/settings.js';
import { readSettings } from './settings.js';

/** The flags of every command that talks to a hub. */
export const HUB_FLAGS = grouped('Reaching the hub', {
  hub: setting(text('HOST:PORT'), 'localhost:1234', 'the hub; also tls://HOST:PORT or unix:PATH'),
  token: optional(text('TOKEN'), 'the admin token or a stream token'),
  stateDir: optional(path('DIR'), "the hub's state folder, where its admin token and certificate are"),
  ca: optional(path('FILE'), 'the certificate to trust for tls://'),
  cert: optional(path('FILE'), 'a client certificate, for a hub that asks for one'),
  key: optional(path('FILE'), "the client certificate's key"),
});

/** For the commands that print what the hub answers. */
export const JSON_FLAG = { json: setting(flag, false, 'print JSON') };

export interface Target extends TlsOptions {
  hub: string;
  token: string | undefined;
}

function isThisComputer(host: string): boolean {
  return (isIPv4(host) && host.startsWith('127.')) || ['0.0.0.0', '::', ...ownHosts()].includes(host);
}

/** Which hub to talk to, and with what credentials. This computer's own token goes to no other computer unasked. */
export function targetOf(flags: Record<string, unknown>): Target {
  const { hub, token, stateDir, ca, cert, key } = readSettings(HUB_FLAGS, flags);
  const { host, scheme } = parseHubAddress(hub);
  const isHere = isThisComputer(host);
  const state = isHere || stateDir !== undefined ? new StateFolder(stateDir) : undefined;
  // The variables are set once for one's own hub, and are still set when --hub names another.
  const sendsOwnToken = isHere || flags.stateDir !== undefined || flags.hub === undefined;
  const own = scheme === 'tls' || scheme === 'wss' ? state?.read(CERTIFICATE_FILE) : undefined;
  return {
    hub,
    token: token ?? (sendsOwnToken ? state?.readToken() : undefined),
    ca: ca ? readPem(ca, '--ca') : own ? [own, ...rootCertificates].join('\n') : undefined,
    cert: cert && readPem(cert, '--cert'),
    key: key && readPem(key, '--key'),
  };
}
