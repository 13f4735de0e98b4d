import { expect, test } from 'vitest';
import { startHub } from '../../support/hub.js';
import { produce, scriptedHub } from '../../support/native.js';
import { ID } from './drivers.js';
import { accept, batch, closing, HEARTBEAT, now } from './script.js';

export function consuming({ consumer, watcher }) {
  test('shows a stream as live only while it has a producer and the link is up', async () => {
    const hub = await scriptedHub();
    const client = watcher(hub, 6);
    const turns = async (live) => expect(await client.line('online')).toBe(`online ${live}`);
    const first = await accept(hub);
    first.welcomeConsumer();
    await turns(1);
    await first.hangUp();
    await turns(0);
    // The producer has left during the cut, so what the first link said must not come back.
    const second = await accept(hub);
    second.welcomeConsumer({ online: 0 });
    await second.hangUp();
    const link = await accept(hub);
    expect(client.lines('online')).toEqual(['online 1', 'online 0']);
    link.welcomeConsumer();
    await turns(1);
    for (const online of [0, 1]) {
      link.say({ type: 'status', online });
      await turns(online);
    }
    link.say(closing('kicked', 0));
    await turns(0);
  });

  test.each(['queue', 'lossless'])(
    'under %s, acknowledges as frames are taken: at a heartbeat, and every 128 KiB',
    async (delivery) => {
      const hub = await scriptedHub();
      const client = consumer(hub, { delivery, count: '10+1014', hz: 10 });
      const link = await accept(hub);
      const hello = { type: 'hello', role: 'consume', id: ID, delivery, session: expect.any(String) };
      expect({ delivery: 'queue', ...link.hello }).toEqual(hello);
      link.welcomeConsumer({ width: 256 });
      link.say(batch(0, 128, { width: 256 }));
      await client.line('frame 0');
      link.say(HEARTBEAT);
      await client.line('frame 127 ');
      const pings = link.sent('ping').length;
      for (let seq = 128; seq < 1024; seq += 128) {
        link.say(batch(seq, 128, { width: 256 }));
        await link.next((message) => message.type === 'ack' && message.seq > seq);
      }
      // Acks that waited for the clock would each have come with a ping.
      expect(link.sent('ping').length - pings).toBeLessThan(5);
      await client.line('done');
      await link.of('close');
      const acks = link.sent('ack').map(({ seq }) => seq);
      expect([acks[0] <= 10, acks.at(-1)]).toEqual([true, 1024]);
      expect(link.sent('ack').filter((ack) => 'carried' in ack)).toEqual([]);
    },
  );

  test.each(['queue', 'lossless'])(
    'under %s, gives a slow reader each frame with the keys and the gaps that came before it',
    async (delivery) => {
      const hub = await scriptedHub();
      const client = consumer(hub, { delivery, count: 5, hz: 20 });
      const link = await accept(hub);
      const [online, gap] = [{ type: 'status', online: 1 }, (seq, count) => ({ type: 'gap', seq, count })];
      link.welcomeConsumer({ seq: 7, online: 0 });
      link.say(online, gap(7, 1), batch(8, 2), online, gap(10, 2), gap(12, 3), batch(15, 1));
      link.say({ type: 'schema', keys: ['y', 'z'] }, batch(16, 2, { width: 2 }));
      await client.line('done');
      const frames = client.frames().map(({ seq, missed, data }) => `${seq} after ${missed}: ${data.length}`);
      expect(frames).toEqual(['8 after 1: 4', '9 after 0: 4', '15 after 5: 4', '16 after 0: 8', '17 after 0: 8']);
      expect(client.lines('keys')).toEqual(['keys k0', 'keys y,z']);
    },
  );

  test('under latest, acknowledges on arrival, keeps only the last frame, and never says carried', async () => {
    const hub = await scriptedHub();
    const client = consumer(hub, { delivery: 'latest', hz: 1 });
    let link;
    for (let seq = 0; seq < 7 * 40; seq += 7) {
      if (seq % (7 * 20) === 0) {
        await link?.hangUp();
        link = await accept(hub);
        link.welcomeConsumer({ seq });
      }
      link.say(batch(seq, 3), batch(seq + 3, 4));
      await link.next((message) => message.type === 'ack' && message.seq === seq + 7);
    }
    await client.line('frame 279');
    const frames = client.frames();
    expect([frames.length < 20, frames.reduce((sum, { missed }) => sum + missed + 1, 0)]).toEqual([true, 280]);
    expect(link.hello).toMatchObject({ epoch: 'first', seq: 140 });
    expect(link.all.filter((message) => 'carried' in message)).toEqual([]);
  });

  test('under latest, starts with the last frame, knows its age, and is current after a freeze', async () => {
    const hub = await startHub();
    const source = await produce(hub.at, { id: ID, keys: ['a'] });
    await source.send([0], now() - 1000);
    await source.flush();
    const client = consumer(hub, { delivery: 'latest' });
    await client.line('frame 0');
    client.signal('SIGSTOP');
    for (let frame = 1; frame <= 100; frame++) {
      await source.send([frame]);
      await source.flush();
    }
    client.signal('SIGCONT');
    await client.line('frame 100');
    const frames = client.frames();
    expect(Math.abs(frames[0].age - 1e6)).toBeLessThan(20_000);
    expect(frames.length).toBeLessThanOrEqual(1 + 8 + 1);
    expect(frames.reduce((sum, { missed }) => sum + missed + 1, 0)).toBe(101);
  });
}
