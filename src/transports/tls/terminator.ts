import type { Socket } from 'node:net';
import { createServer, type Server, type TLSSocket } from 'node:tls';
import { uptime } from '../../core/clock.js';
import { causeOf, type Emit } from '../../core/events.js';
import { later } from '../../core/turns.js';
import { viewOf } from '../../wire/bytes.js';
import { coded, FloatwireError, messageOf } from '../../wire/errors.js';
import { COSTS, type Connection, ignore, NEVER_MS } from '../connection.js';
import { countReadAhead } from '../io/node-internals.js';
import { type Keep, loadCredentials, type TlsSettings } from './certificates.js';
import { handshakeFailure } from './failure.js';

/** How often the hub's own certificate is checked against its addresses and the date, while TLS is in use. */
const RECHECK_SECONDS = 10;
const LONGEST_HELLO = 128 * 1024;
const RECORD_BYTES = 16 * 1024;

interface Loaded {
  server: Server;
  cert: string;
}

function keyOf({ remoteAddress, remotePort, localAddress }: Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress}`;
}

/** OpenSSL makes room for a hello as long as it says that it is, and keeps a record's worth in any case. */
function helloBuffer(first: Uint8Array): number {
  const view = viewOf(first);
  const declared = first.length >= 9 && view.getUint16(3) >= 4 ? view.getUint32(5) & 0xff_ffff : LONGEST_HELLO;
  return Math.max(0, Math.ceil((Math.min(declared, LONGEST_HELLO) * 4) / 3) - RECORD_BYTES);
}

/** Takes TLS off a connection, so that the protocol can be picked again inside. */
export class Terminator {
  private current: Promise<Loaded> | undefined;
  private loadedAt = 0;
  private keeps = true;
  private readonly shaking = new Map<string, { connection: Connection; onSecure(): void }>();

  constructor(
    private readonly settings: TlsSettings,
    private readonly state: Keep,
    private readonly emit: Emit,
  ) {}

  /** The certificate in PEM. It is loaded, or made, on first use. */
  async certificate(): Promise<string> {
    return (await this.loaded()).cert;
  }

  /** Loads the certificate again for new connections. If that fails, the old one stays. */
  async reload(): Promise<void> {
    const old = this.current;
    const next = (old ?? Promise.resolve()).then(
      () => this.load(),
      () => this.load(),
    );
    this.loadedAt = uptime();
    this.current = old ? next.catch(() => old) : next;
    this.current.catch(ignore);
    await next;
  }

  /** Resolves once no certificate is being made. */
  async settled(): Promise<void> {
    await this.current?.catch(ignore);
  }

  accept(connection: Connection, first: Uint8Array, onSecure: () => void): void {
    const { socket } = connection;
    const key = keyOf(socket);
    socket.pause().unshift(first);
    const unread = connection.newCharge();
    unread.set(first.length);
    countReadAhead(socket, unread);
    this.shaking.set(key, { connection, onSecure });
    socket.on('close', () => this.shaking.delete(key));
    const shake = ({ server }: Loaded): void => {
      if (socket.destroyed) return;
      // The time in line was the hub's, not the client's.
      if (!connection.barred) connection.expectHandshake();
      connection.charge(COSTS.tls + helloBuffer(first));
      server.emit('connection', socket);
    };
    this.loaded().then(
      (loaded) => later(() => shake(loaded)),
      (error) => connection.refuse(error),
    );
  }

  private loaded(): Promise<Loaded> {
    const stale = !this.settings.tlsCert && this.keeps && uptime() - this.loadedAt > RECHECK_SECONDS;
    if (!this.current) this.reload().catch(ignore);
    else if (stale)
      this.reload().catch((error) => this.emit({ type: 'problem', component: 'tls', cause: causeOf(coded(error)) }));
    return this.current as Promise<Loaded>;
  }

  private async load(): Promise<Loaded> {
    const credentials = await loadCredentials(this.settings, this.state, (event) => {
      // What cannot be kept would be made anew at every check.
      this.keeps = false;
      this.emit(event);
    });
    try {
      // Client certificates are judged after the handshake, where the refusal can be explained.
      const server = createServer({
        ...credentials,
        requestCert: credentials.ca !== undefined,
        rejectUnauthorized: false,
        handshakeTimeout: NEVER_MS,
      });
      server.on('secureConnection', (socket) => this.secured(socket));
      server.on('tlsClientError', (error, socket) => this.failed(error, socket));
      return { server, cert: credentials.cert };
    } catch (error) {
      throw new FloatwireError(
        'bad_certificate',
        `--tls-cert and --tls-key do not work together (${messageOf(error)}).`,
      );
    }
  }

  private secured(socket: TLSSocket): void {
    socket.on('error', ignore);
    const shaking = this.shaking.get(keyOf(socket));
    if (!shaking) return void socket.destroy();
    const { connection } = shaking;
    connection.socket = socket;
    connection.secure = true;
    if (this.settings.tlsClientCa && !socket.authorized) {
      const message = `This hub needs a client certificate signed by its --tls-client-ca (${socket.authorizationError}).`;
      connection.barred ??= new FloatwireError('bad_certificate', message);
    }
    shaking.onSecure();
  }

  private failed(error: NodeJS.ErrnoException, socket: TLSSocket): void {
    const reason = handshakeFailure(error, !this.settings.tlsCert);
    this.shaking.get(keyOf(socket))?.connection.report(reason);
    socket.destroy();
  }
}
