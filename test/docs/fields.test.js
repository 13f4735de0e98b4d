import { expect, test } from 'vitest';
import { ask, startHub } from '../support/hub.js';
import { read } from '../support/manual.js';
import { consume, produce } from '../support/native.js';

/** The names in code font in the first row of the admin page's tables that starts with `title`. */
function namesIn(title) {
  const row = read('docs/admin.md')
    .split('\n')
    .find((line) => line.startsWith(`| ${title} |`));
  return [...row.matchAll(/`(\w+)`/g)].map(([, name]) => name);
}

test('the admin page names every field of the listings', async () => {
  const hub = await startHub({ room: 'party?seats=2' });
  await produce(hub.at, { id: 's', keys: ['x'] });
  await consume(hub.at, { id: 's' });
  await ask(hub, 'record.start', { ids: ['s'] });
  const [attached] = (await ask(hub, 'streams.get', { id: 's' })).attached;
  const listings = {
    '`streams.list`': (await ask(hub, 'streams.list'))[0],
    '`streams.get`': attached,
    '`connections.list`': (await ask(hub, 'connections.list')).find((each) => each.role),
    '`routes.list`': (await ask(hub, 'routes.list'))[0],
    '`takes.list`': await ask(hub, 'takes.list'),
    '`record.list`': await ask(hub, 'record.list'),
    '`hub.info`': await ask(hub, 'hub.info'),
    'The `recordings`': (await ask(hub, 'record.list')).recordings[0],
  };
  for (const [title, listing] of Object.entries(listings))
    expect([title, Object.keys(listing).filter((field) => !namesIn(title).includes(field))]).toEqual([title, []]);
});
