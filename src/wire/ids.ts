import { FloatwireError } from './errors.js';
import { detached, utf8 } from './text.js';

// The shape alone: engine GUIDs often lack the version bits that a UUID validator asks for.
const UUID = /^([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})$/i;

/** Removes surrounding white space and the trailing NULs of a C string. */
export function trimId(text: string): string {
  let end = text.length;
  while (end > 0 && /[\s\0]/.test(text.charAt(end - 1))) end--;
  return text.slice(0, end).trimStart();
}

/** The one spelling under which the hub knows a stream. */
export function canonicalId(text: string, maxBytes = Number.POSITIVE_INFINITY): string {
  const id = trimId(text);
  if (id === '') throw new FloatwireError('bad_id', 'The stream id is empty.');
  const size = utf8(id).length;
  if (size > maxBytes) {
    throw new FloatwireError('id_too_long', `The stream id has ${size} bytes; the limit is ${maxBytes} (--max-id).`);
  }
  const groups = UUID.exec(id.startsWith('{') && id.endsWith('}') ? id.slice(1, -1) : id);
  return groups ? groups.slice(1).join('-').toLowerCase() : detached(id);
}

export function isUuid(canonical: string): boolean {
  return UUID.test(canonical);
}
