/** Every failure code, with the HTTP status that reports it and whether a client should connect again by itself. */
export const ERROR_CODES = {
  unknown_protocol: { status: 400, retry: false },
  bad_request: { status: 400, retry: false },
  bad_utf8: { status: 400, retry: false },
  bad_version: { status: 400, retry: false },
  bad_message: { status: 400, retry: false },
  bad_packet: { status: 400, retry: false },
  bad_ack: { status: 400, retry: false },
  message_too_large: { status: 413, retry: false },
  truncated: { status: 400, retry: true },
  bad_id: { status: 400, retry: false },
  bad_option: { status: 400, retry: false },
  unknown_key: { status: 400, retry: false },
  id_too_long: { status: 400, retry: false },
  keys_too_long: { status: 400, retry: false },
  too_many_keys: { status: 400, retry: false },
  unauthorized: { status: 401, retry: false },
  too_many_failures: { status: 429, retry: true },
  tls_required: { status: 403, retry: false },
  tls_failed: { status: 400, retry: true },
  bad_certificate: { status: 403, retry: false },
  foreign_origin: { status: 403, retry: false },
  unknown_stream: { status: 404, retry: false },
  unknown_room: { status: 404, retry: true },
  room_full: { status: 409, retry: true },
  seat_lost: { status: 409, retry: false },
  not_found: { status: 404, retry: false },
  bad_method: { status: 405, retry: false },
  body_too_large: { status: 413, retry: false },
  line_too_long: { status: 413, retry: false },
  busy: { status: 503, retry: true },
  unknown_command: { status: 404, retry: false },
  command_failed: { status: 500, retry: false },
  command_timeout: { status: 504, retry: false },
  handshake_timeout: { status: 408, retry: true },
  too_many_connections: { status: 503, retry: true },
  too_many_streams: { status: 503, retry: true },
  too_many_recordings: { status: 503, retry: false },
  too_many_marks: { status: 503, retry: false },
  too_many_routes: { status: 503, retry: false },
  replaced: { status: 409, retry: false },
  keys_changed: { status: 409, retry: false },
  stalled: { status: 503, retry: true },
  overflow: { status: 503, retry: true },
  frames_lost: { status: 503, retry: true },
  cluster_loss: { status: 503, retry: false },
  cluster_failed: { status: 503, retry: true },
  peer_silent: { status: 408, retry: true },
  idle: { status: 408, retry: false },
  closed_by_admin: { status: 403, retry: false },
  connection_lost: { status: 503, retry: true },
  shutdown: { status: 503, retry: true },
  listen_failed: { status: 500, retry: false },
  state_failed: { status: 500, retry: false },
  unreachable: { status: 503, retry: true },
  bad_file: { status: 400, retry: false },
  bad_frame: { status: 400, retry: false },
  closed: { status: 503, retry: false },
  internal: { status: 500, retry: true },
} as const satisfies Record<string, { status: number; retry: boolean }>;

export type ErrorCode = keyof typeof ERROR_CODES;

/** A failure with a stable `code` for programs and a `message` for people. */
export class FloatwireError extends Error {
  override readonly name = 'FloatwireError';

  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Gives anything thrown a code. */
export function coded(error: unknown): FloatwireError {
  return error instanceof FloatwireError ? error : new FloatwireError('internal', messageOf(error));
}
