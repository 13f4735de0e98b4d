import { FloatwireError } from './errors.js';

// ignoreBOM keeps a leading U+FEFF, so that decoding and encoding again gives the same bytes.
const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
const encoder = new TextEncoder();

export function utf8(text: string): Uint8Array {
  return encoder.encode(text);
}

/** Decodes strictly; `what` names the field in the error. */
export function fromUtf8(bytes: Uint8Array, what: string): string {
  try {
    return decoder.decode(bytes);
  } catch {
    throw new FloatwireError('bad_utf8', `Invalid UTF-8 in ${what}.`);
  }
}

/** Escapes the characters that could move a terminal's cursor, start a line or reorder one. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A copy to keep. A part of a longer text would keep all of that in memory. */
export function detached(text: string): string {
  return [...text].join('');
}

/** Someone else's text, shortened and quoted for use inside a message. */
export function quoted(text: string): string {
  const safe = withoutTokens(text);
  return `"${printable(safe.length > 80 ? `${safe.slice(0, 80)}…` : safe)}"`;
}

/** A token can end up inside an id or another option, where a client has mistyped them. */
export function withoutTokens(text: string): string {
  return text.replace(/(token=)[^\s&"]+/gi, '$1…').replace(/fw1\.[\w.-]+/g, '…');
}

/** A host as a URL needs it, with brackets round an IPv6 address. */
export function bracketed(host: string): string {
  return host.includes(':') && !host.startsWith('[') ? `[${host}]` : host;
}

/** A host as a URL has it, without the brackets round an IPv6 address. */
export function withoutBrackets(host: string): string {
  return host.replace(/^\[|\]$/g, '');
}

export function hexByte(byte: number): string {
  return `0x${byte.toString(16).padStart(2, '0').toUpperCase()}`;
}

/** Reads a decimal number, or gives NaN. Unlike `Number`, it refuses empty text and hexadecimal. */
export function decimal(text: string): number {
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : Number.NaN;
}

/** A sentence to append to a message, or nothing. */
export function didYouMean(suggestion: string | undefined): string {
  return suggestion === undefined ? '' : ` Did you mean ${quoted(suggestion)}?`;
}
