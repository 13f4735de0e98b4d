import type { Command } from 'commander';
import { FloatwireError } from '../wire/errors.js';
import { refuseKeptFlags } from './flags/kept-by-npm.js';
import { readServeSettings, SERVE_OPTIONS, type ServeSettings } from './flags/serve-options.js';
import { addFlags } from './flags/settings.js';
import { addExamples, paragraph } from './help.js';
import { boundGarbage } from './serving/garbage.js';
import { type Service, startHub } from './serving/service.js';
import { interruption } from './terminal/interruption.js';

export function define(command: Command): void {
  // Before the parser, which would only complain of the 80 that npm passes on from `--port 80`.
  refuseKeptFlags(SERVE_OPTIONS);
  command
    .description('run the hub, with its dashboard and phone page')
    .addHelpText('after', () =>
      paragraph('Each flag is also a variable, such as FLOATWIRE_MAX_QUEUE, and a key in the config file.'),
    );
  addExamples(command, {
    'Add a made-up stream to try things on': 'serve --demo',
    'Take a face in from Live Link Face': 'serve --source "livelink://0.0.0.0:11111?stream=face"',
    'Let four phones join a game': 'serve --room "party?seats=4"',
    'Record every stream, and let in only those with a token': 'serve --record takes --private',
  });
  addFlags(command, SERVE_OPTIONS).action(serve);
}

/** Aborts on every signal that asks the hub to end, so that it always ends in order. */
function stopSignal({ tlsCert }: ServeSettings, reload: () => unknown): AbortSignal {
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  interruption().addEventListener('abort', abort);
  // On a terminal, SIGHUP means that the window has closed, and on Windows it never means anything else.
  const hangsUp = process.platform === 'win32' || (process.stderr.isTTY && !tlsCert);
  process.on('SIGHUP', hangsUp ? abort : reload);
  return stop.signal;
}

async function serve(flags: Record<string, unknown>): Promise<void> {
  const settings = readServeSettings(flags);
  boundGarbage();
  if (settings.workers > 1 && settings.cluster.length === 0) {
    throw new FloatwireError(
      'bad_option',
      'Workers meet through NATS: start nats-server, and add --cluster nats://localhost:4222.',
    );
  }
  const workers = settings.workers > 1 ? await import('./serving/with-workers.js') : undefined;
  const placement = workers?.placement();
  if (workers && placement) return workers.work(settings, placement);

  let service: Service | undefined;
  const stop = stopSignal(settings, () => service?.reload());
  service = await (workers ? workers.startWorkers(settings) : startHub(settings));
  if (stop.aborted) return service.close();
  stop.addEventListener('abort', () => void service.close());

  if (process.stderr.isTTY) process.stderr.write((await import('./serving/banner.js')).banner(service, settings));
  const listening = {
    event: 'listening',
    port: service.port,
    addresses: service.addresses.map(({ address }) => address),
  };
  service.log.write({ level: 'info', component: 'hub', text: `Listening on port ${service.port}.` }, listening);
}
