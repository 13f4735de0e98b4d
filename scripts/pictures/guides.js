// Each scene takes the steps of its guide in docs/guides, so it fails if a button has been renamed.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { addDevice, facePacket, listen, now, startPhone, talking, wave, waving } from './devices.js';
import { button, choose, field, photograph, shows } from './stage.js';

/** The plots show ten seconds. */
const FILL_MS = 10_500;
const noise = (size) => size * (Math.random() - 0.5);

export async function avatar(stage) {
  const page = await stage.dashboard(1280, 830);
  const rest = { BrowInnerUp: 0.3, JawOpen: 0.1, HeadRoll: 0.1 };
  let pose = () => rest;
  await addDevice(stage, page, 'Live Link Face', (time) => facePacket(time, pose(time)));
  await button(page, 'Tune').click();
  await shows(page, '.key[title="JawOpen"] .value', '0.100');
  await sleep(1000);
  await button(page, 'Set neutral').click();
  await button(page, 'Clear neutral').waitFor();
  pose = (time) => {
    const face = talking(time);
    return { ...face, JawOpen: 0.1 + face.JawOpen + noise(0.08), EyeBlinkLeft: 1, EyeBlinkRight: 0, HeadYaw: 0.25 };
  };
  await field(page, 'Smoothing').click();
  await field(page, 'Mirror').check();

  const app = await listen(stage);
  await button(page, 'Send it to an app').click();
  await choose(page, 'A VMC app, such as VSeeFace');
  await field(page, 'Port').fill(String(app.address().port));
  await button(page, 'Start sending').click();
  await once(app, 'message', { signal: AbortSignal.timeout(30_000) });
  await page.locator('.row.stream[title=face-tuned]').click();
  await sleep(FILL_MS);
  await photograph('avatar.png', page);
}

export async function game(stage) {
  const page = await stage.dashboard(1280, 708);
  await button(page, 'Make a room').click();
  await shows(page, '#room-link', 'room=party');
  const link = await page.locator('#room-link').getAttribute('href');
  const players = { Fox: ['ArrowRight', 'a'], Owl: ['ArrowUp', 'ArrowLeft'], Hare: ['ArrowDown', 'b'] };
  for (const [name, keys] of Object.entries(players)) {
    const phone = await startPhone(stage, link, { name, tap: 'Join' });
    await shows(page, '.seat', `${name}Online`);
    for (const key of keys) await phone.keyboard.down(key);
  }
  await shows(page, '.lamp.lit', 'B');
  await photograph('game.png', page);
  await button(page, 'Get code').click();
  await shows(page, '#snippet', 'party.feedback');
}

export async function board(stage) {
  const page = await stage.dashboard(1280, 720);
  const start = now();
  // Not every system can make up a serial port. The same lines over UDP give the same page.
  await addDevice(stage, page, 'A board on Wi-Fi', (time) => {
    const light = 560 + 260 * wave(time, 0.6) + 60 * wave(time, 2.3) + noise(16);
    const knob = Math.min(1023, Math.max(0, 500 + 700 * wave(time, 0.35)));
    return `millis:${Math.round((time - start) * 1000)},light:${Math.round(light)},knob:${Math.round(knob)}\r\n`;
  });
  await button(page, 'View board').click();
  await button(page, '● Record').click();
  await sleep(FILL_MS);
  await photograph('board.png', page);
  await downloadTable(page);
}

export async function research(stage) {
  const page = await stage.dashboard(1280, 720);
  await addDevice(stage, page, 'Live Link Face', (time) => facePacket(time, talking(time)));
  await button(page, 'View Face').waitFor();
  for (const [id, lag] of Object.entries({ left: 0, right: 0.6 }))
    await startPhone(stage, `/phone?id=${id}`, { name: `Phone ${id}`, motion: (time) => waving(time - lag) });
  await button(page, 'Compare').click();
  for (const [id, key] of Object.entries({ left: 'ax', right: 'ax', face: 'JawOpen' })) {
    await page.getByRole('checkbox', { name: `Record ${id}`, exact: true }).check();
    await field(page, 'Keys of').selectOption(id);
    await page.locator(`#board .key[title="${key}"] input`).check();
  }
  await button(page, 'Record 3 streams').click();
  for (const label of ['clap', 'jump']) {
    await sleep(FILL_MS / 3);
    await field(page, 'Label of the next mark').fill(label);
    await button(page, 'Mark').click();
  }
  await sleep(FILL_MS / 3);
  await photograph('research.png', page);
  await downloadTable(page);
}

async function downloadTable(page) {
  await button(page, 'Stop').click();
  await button(page, 'Download or replay').click();
  await Promise.all([page.waitForEvent('download'), button(page, 'CSV').click()]);
}
