import { hubTime } from '../../core/clock.js';
import type { HubEvent } from '../../core/events.js';
import type { Problem, Recent } from '../../core/info.js';
import { setNewest } from '../../core/newest.js';
import { isUsualWarning } from '../../transports/tls/failure.js';
import { feedbackStream } from '../../wire/phone.js';
import { lineOf, redacted } from './log-lines.js';

const MOST_PROBLEMS = 50;
const LONGEST_TEXT = 500;

const isFeedback = (id: string): boolean => id.endsWith(feedbackStream(''));

/** Keeps the last of what the log would warn of, for a page that opens later or has no terminal in sight. */
export class Journal {
  /** By their text without the numbers that vary, so that repeats are counted. The oldest comes first. */
  private readonly problems = new Map<string, Problem>();

  constructor(private readonly adminToken: string) {}

  note(event: HubEvent): void {
    // Every page that is closed or reloaded ends like this, the dashboard and a game that sends feedback included.
    const mayBePage = event.type === 'consumer.left' || (event.type === 'producer.left' && isFeedback(event.stream));
    if (mayBePage && event.cause?.code === 'connection_lost') return;
    // A browser opens spare connections, and may never use them.
    if (event.type === 'refused' && event.cause.code === 'handshake_timeout' && event.peer.transport === 'unknown')
      return;
    // Every phone does this on its way to the phone page, and Chrome goes on with it after the warning is accepted.
    if (event.type === 'refused' && isUsualWarning(event.cause)) return;
    // A route shows its own notes and likely causes, for as long as they hold. Sensor Logger has no page for them.
    if (event.type === 'route' && event.state !== 'failed' && event.route !== 'sensor-logger') return;
    const { level, text: whole } = lineOf(event);
    if (level !== 'warn' && level !== 'error') return;
    const text = redacted(whole, this.adminToken).slice(0, LONGEST_TEXT);
    // A device that tries again has another port each time, and a slow consumer another number of frames.
    const same = text.replace(/:\d+\)|lost \d+ frames/g, '');
    const count = (this.problems.get(same)?.count ?? 0) + 1;
    const code = 'cause' in event ? event.cause?.code : undefined;
    setNewest(this.problems, same, { time: hubTime(), level, code, text, count }, MOST_PROBLEMS);
  }

  recent(): Recent {
    return { problems: [...this.problems.values()] };
  }
}
