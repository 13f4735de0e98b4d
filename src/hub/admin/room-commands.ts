import { playerOf, seatToken } from '../../access/seat-tokens.js';
import { expiryAfter, streamToken } from '../../access/tokens.js';
import { setNewest } from '../../core/newest.js';
import type { Game } from '../../routes/rooms/game.js';
import { unseat } from '../../routes/rooms/handover.js';
import type { RouteTable } from '../../routes/table.js';
import { FloatwireError } from '../../wire/errors.js';
import { canonicalId } from '../../wire/ids.js';
import { flag, text, whole } from '../../wire/kinds.js';
import { nearest } from '../../wire/nearest.js';
import { MAX_SEATS, type Seating, seatStream } from '../../wire/phone.js';
import { didYouMean, quoted } from '../../wire/text.js';
import type { HubContext } from '../context.js';
import { given, type Params, param } from './params.js';

/** Shorter than a seat is held, so that a token has run out before its seat can go to another phone. */
const SEAT_TOKEN_SECONDS = 20;
/** A QR code may be printed, and hang for a whole exhibition. */
const LINK_DAYS = 90;
const MAX_CHANGED = 4096;
const DAY = 86400;

export function addRoomCommands({ commands, gate, registry, settings }: HubContext, routes: RouteTable): void {
  const isPrivate = settings.private;
  /** Who has the seats of other hubs' rooms that changed hands lately, by the seat's stream, oldest first. */
  const changed = new Map<string, string | undefined>();
  const idOf = (params: Params): string => canonicalId(param(params, 'room', text('ID', "a room's id")));
  const seatOf = (params: Params): number => param(params, 'seat', whole(1, MAX_SEATS));

  /**
   * Only the admin is told of rooms with a similar name. Case does not matter, except to a phone on a private hub, whose
   * token is for one spelling.
   */
  function gameOf(id: string, forAdmin: boolean): Game {
    const all = routes.games();
    const game = all.find((each) =>
      isPrivate && !forAdmin ? each.id === id : each.id.toLowerCase() === id.toLowerCase(),
    );
    if (game) return game;
    const hint =
      forAdmin &&
      didYouMean(
        nearest(
          id,
          all.map((each) => each.id),
        ),
      );
    throw new FloatwireError('unknown_room', `This hub has no room ${quoted(id)}.${hint || ''}`);
  }

  gate.hasSeat = ({ room, seat, player }) => {
    const game = routes.games().find(({ id }) => id === room);
    if (game) return game.has(seat, player);
    const id = seatStream(room, seat);
    return changed.has(id) && changed.get(id) !== player ? false : undefined;
  };

  commands.add('rooms.link', (params) => {
    const { id } = gameOf(idOf(params), true);
    // Whole days, so that the code does not change on the screen while somebody scans it.
    const expires = Math.ceil(expiryAfter(LINK_DAYS * DAY) / DAY) * DAY;
    const token = isPrivate ? `#token=${streamToken(gate.adminToken, id, 'join', expires)}` : '';
    return { path: `/phone?room=${encodeURIComponent(id)}${token}` };
  });

  commands.add('rooms.free', (params) => {
    const game = gameOf(idOf(params), true);
    game.free(seatOf(params));
    return game.told;
  });

  commands.add('rooms.changed', (params) => {
    const [room, seat] = [idOf(params), seatOf(params)];
    if (routes.games().some(({ id }) => id === room)) return;
    const player = typeof params.player === 'string' ? params.player.slice(0, 64) : undefined;
    setNewest(changed, seatStream(room, seat), player, MAX_CHANGED);
    unseat(registry, isPrivate, { room, seat, player });
  });

  commands.add('rooms.join', async (params): Promise<Seating> => {
    const { player: secret } = params;
    if (typeof secret !== 'string' || secret.length < 16 || secret.length > 64)
      throw new FloatwireError('bad_request', "The player must be the phone's own random text of 16 to 64 characters.");
    const game = gameOf(idOf(params), false);
    const is = (name: string): boolean => given(params, name, flag) ?? false;
    const [room, player] = [game.id, playerOf(secret)];
    const seat = game.admit({ player, renew: is('renew'), leave: is('leave') });
    await game.told;
    const token = seatToken(gate.adminToken, { room, seat, player, expires: expiryAfter(SEAT_TOKEN_SECONDS) });
    return { room, seat, seats: game.size, id: seatStream(room, seat), token };
  });
}
