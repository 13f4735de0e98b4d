import { createRequire } from 'node:module';
import { isIP, type Socket } from 'node:net';
import { connect, type TLSSocket } from 'node:tls';
import { readPem } from '../../access/pem.js';
import { openSocket, socketChannel } from '../../client/node-socket.js';
import type { Channel, ChannelEvents, Platform } from '../../client/transport.js';
import { websocketChannel, websocketUrl } from '../../client/websocket.js';
import { FloatwireError } from '../../wire/errors.js';
import { type HubAddress, parseHubAddress } from '../../wire/hub-address.js';
import { flag, type Kind, path, text } from '../../wire/kinds.js';
import { MAX_BODY } from '../../wire/native.js';
import { bracketed } from '../../wire/text.js';
import type { Line, Option } from '../app.js';
import { badLine } from '../line.js';

const KNOCK_MS = 500;

const sha256: Kind<string> = {
  placeholder: 'AB:CD:…',
  expected: 'a SHA-256 fingerprint of 64 hexadecimal digits',
  parse(value) {
    const digits = String(value).replace(/[\s:]/g, '').toUpperCase();
    return /^[\dA-F]{64}$/.test(digits) ? digits.replace(/..(?!$)/g, '$&:') : undefined;
  },
  format: (value) => value,
};

/** How to get at the other hub, in either direction. */
export const REACH_OPTIONS = {
  token: {
    kind: text('TOKEN'),
    label: 'Token',
    help: "From the other hub's owner, if that hub is private.",
    input: 'secret',
  },
  tls: {
    kind: flag,
    label: 'Encrypt (TLS)',
    help: 'Keeps the token and the frames from being read on their way.',
    input: 'switch',
  },
  fingerprint: {
    kind: sha256,
    label: 'Certificate fingerprint',
    help: 'Trusts only this certificate. Leave it empty at first: the route then shows the one that it meets.',
  },
  ca: {
    kind: path('FILE'),
    label: 'Certificate file',
    help: "A PEM file on this hub's computer, to trust in place of the system's certificates.",
    advanced: true,
  },
  websocket: {
    kind: flag,
    label: 'Through a web proxy',
    help: 'Connects by WebSocket, for a hub behind nginx or the like.',
    input: 'switch',
    advanced: true,
  },
} satisfies Record<string, Option>;

/** The hub at the far end of a route: where it is, and whether what answers there is to be trusted. */
export class OtherHub implements Platform {
  /** `HOST:PORT`. */
  readonly name: string;
  readonly token: string | undefined;
  readonly secure: boolean;
  readonly websocket: boolean;
  readonly address: HubAddress;
  readonly nextTurn = setImmediate;
  private readonly fingerprint: string | undefined;
  private readonly ca: string | undefined;

  constructor({ host, port, query }: Line) {
    if (!host) throw badLine("The floatwire line needs the other hub's address, as in floatwire://192.168.1.7.");
    const [file, tls] = [query.get('ca'), flag.parse(query.get('tls'))];
    this.address = parseHubAddress(`${bracketed(host)}:${port}`);
    this.name = this.address.authority;
    this.token = query.get('token')?.trim();
    this.fingerprint = sha256.parse(query.get('fingerprint'));
    this.websocket = flag.parse(query.get('websocket')) ?? false;
    if (file && this.fingerprint) throw badLine('Give fingerprint or ca, not both: each says whom to trust.');
    if (tls === false && (file || this.fingerprint)) throw badLine('The options fingerprint and ca need tls=1.');
    this.secure = tls ?? Boolean(file || this.fingerprint);
    this.ca = file ? readPem(file.trim(), 'ca') : undefined;
  }

  dial(_: HubAddress, events: ChannelEvents): Channel {
    if (!this.websocket) return socketChannel(this.open(events.open), this.address, events);
    // The WebSocket gets the socket only once it is trusted.
    let upgraded: Channel | undefined;
    const socket = this.open(() => {
      const NodeWebSocket = createRequire(import.meta.url)('ws');
      const options = { createConnection: () => socket, maxPayload: 2 * MAX_BODY, perMessageDeflate: false };
      upgraded = websocketChannel(new NodeWebSocket(websocketUrl(this.address, this.secure), options), events);
    });
    const bare = socketChannel(socket, this.address, {
      data() {},
      close: (reason) => upgraded || events.close(reason),
    });
    return {
      write: (bytes) => upgraded?.write(bytes),
      end: () => (upgraded ?? bare).end(),
      destroy: () => (upgraded ?? bare).destroy(),
    };
  }

  /** Connects and hangs up, so that a new route can say at once what is plainly wrong. A slow answer counts as none. */
  knock(): Promise<FloatwireError | undefined> {
    return new Promise((resolve) => {
      const done = (trouble?: FloatwireError): void => {
        clearTimeout(timer);
        channel.destroy();
        resolve(trouble);
      };
      const timer = setTimeout(done, KNOCK_MS);
      const channel = socketChannel(this.open(done), this.address, { data() {}, close: done });
    });
  }

  /** Nothing may be written before `onTrusted` has run. */
  private open(onTrusted: () => void): Socket {
    if (!this.secure) return openSocket(this.address, {}, onTrusted);
    const { host, port } = this.address;
    // The check is made here and not by Node, which would not say whose certificate it had refused.
    const options = { host, port, ca: this.ca, servername: isIP(host) ? undefined : host, rejectUnauthorized: false };
    const socket = connect(options, () => {
      const distrust = this.distrust(socket);
      if (distrust) socket.destroy(new FloatwireError('bad_certificate', distrust));
      else onTrusted();
    });
    return socket.setNoDelay();
  }

  private distrust(socket: TLSSocket): string | undefined {
    const { fingerprint256 } = socket.getPeerCertificate();
    if (this.fingerprint ? fingerprint256 === this.fingerprint : socket.authorized) return undefined;
    const fault = this.fingerprint
      ? 'is not the one that this route trusts'
      : `is not trusted (${socket.authorizationError})`;
    return `The certificate of ${this.name} ${fault}. Its fingerprint is ${fingerprint256}.`;
  }
}
