import type { Cause } from '../../core/events.js';
import { FloatwireError } from '../../wire/errors.js';

/** How browsers turn down a certificate that nobody has signed. Programs built on OpenSSL say "unknown CA" instead. */
const BROWSER_ALERT = /ALERT_(CERTIFICATE_UNKNOWN|BAD_CERTIFICATE)$/;
const USUAL_WARNING =
  "This is most likely a browser's usual warning about the hub's own certificate. Accept it on the device; if the page has opened, all is well";

/** Why a TLS handshake broke off. `isOwn` says that the hub made the certificate, so no browser trusts it. */
export function handshakeFailure({ code, message }: NodeJS.ErrnoException, isOwn: boolean): FloatwireError {
  if (isOwn && BROWSER_ALERT.test(code ?? '')) return new FloatwireError('tls_failed', `${USUAL_WARNING} (${code}).`);
  const hint = /ALERT/.test(code ?? '') ? " The client probably does not trust the hub's certificate." : '';
  return new FloatwireError('tls_failed', `The TLS handshake failed (${code ?? message}).${hint}`);
}

export const isUsualWarning = ({ message }: Cause): boolean => message.startsWith(USUAL_WARNING);
