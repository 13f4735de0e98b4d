import type { Command } from 'commander';
import type { RouteInfo } from '../routes/info.js';
import { flag } from '../wire/kinds.js';
import { setting } from '../wire/settings.js';
import { quoted } from '../wire/text.js';
import { runCommand } from './admin-client.js';
import { HUB_FLAGS, targetOf } from './flags/hub-flags.js';
import { addFlags } from './flags/settings.js';
import { addExamples } from './help.js';
import { say } from './terminal/output.js';

const FLAGS = { clear: setting(flag, false, 'forget the neutral pose') };

export function define(command: Command): void {
  command
    .description("take this moment's pose as the neutral one")
    .argument('<ID>', 'the stream that a shape makes, or a room');
  addExamples(command, {
    'While you hold a relaxed face': 'zero avatar',
    'Undo that': 'zero avatar --clear',
  });
  addFlags(command, { ...FLAGS, ...HUB_FLAGS }).action(zero);
}

async function zero(id: string, flags: Record<string, unknown>): Promise<void> {
  const clear = flags.clear === true;
  const { notes } = (await runCommand(targetOf(flags), 'shapes.zero', { id, clear })) as RouteInfo;
  say(
    clear ? `${quoted(id)} has no neutral pose now.` : `The last half second is now the neutral pose of ${quoted(id)}.`,
  );
  if (!clear) for (const note of notes) say(note);
}
