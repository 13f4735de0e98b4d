import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { scratch, startHub } from '../support/hub.js';
import { bytesOf, consume, produce, scriptedHub, take, vector } from '../support/native.js';
import { bytes, hex, keysOf } from '../support/peers.js';
import { cli, describeWith, launch, ROOT, which } from '../support/programs.js';
import { conformance } from './conformance.js';
import { gameLoop } from './godot/game-loop.js';
import { noBuffers } from './no-buffers.js';

const DRIVERS = join(ROOT, 'test/clients/godot');
const clientFile = (version, name) => join(ROOT, `protocol/clients/godot${version}`, name);

const MAIN_SCENE = `[gd_scene load_steps=2 format=2]
[ext_resource path="res://driver.gd" type="Script" id=1]
[node name="Driver" type="Node"]
script = ExtResource( 1 )
`;
/** The editor keeps this list of `class_name`s; no editor opens these projects. */
const CLASSES =
  '[{"base": "Node", "class": "Floatwire", "language": "GDScript", "path": "res://floatwire.gd", "icon": "", "is_abstract": false, "is_tool": false}]';

function assemble(version, { file, ...job }) {
  const folder = scratch();
  const write = (name, text) => writeFileSync(join(folder, name), text);
  for (const name of ['floatwire.gd', 'example.gd']) copyFileSync(clientFile(version, name), join(folder, name));
  copyFileSync(join(DRIVERS, 'driver.gd'), join(folder, 'driver.gd'));
  copyFileSync(join(DRIVERS, `engine${version}.gd`), join(folder, 'engine.gd'));
  if (file) copyFileSync(file, join(folder, 'frames.bin'));
  write('job.gd', `const JOB = ${JSON.stringify({ count: -1, hz: 0, ...job })}\n`);
  write('main.tscn', MAIN_SCENE);
  const application = '[application]\nrun/main_scene="res://main.tscn"\nrun/flush_stdout_on_print=true\n';
  if (version === 3) write('project.godot', `config_version=4\n_global_script_classes=${CLASSES}\n${application}`);
  else {
    write('project.godot', `config_version=5\n${application}`);
    mkdirSync(join(folder, '.godot'));
    write('.godot/global_script_class_cache.cfg', `list=${CLASSES}\n`);
  }
  return folder;
}

/** A web build runs in Chromium's renderer, so that has to stop and go on with the runner. */
function freezeRenderersWith(child) {
  const kill = child.kill.bind(child);
  let frozen = [];
  child.kill = (signal) => {
    for (const pid of frozen.splice(0)) process.kill(pid, 'SIGCONT');
    if (signal === 'SIGSTOP') {
      const line = child.out.all.find((text) => text.startsWith('renderers ')) ?? '';
      frozen = line.split(' ').slice(1).map(Number);
      for (const pid of frozen) process.kill(pid, 'SIGSTOP');
    }
    return kill(signal);
  };
}

/** `command(folder)` gives the program and arguments that run a project. */
function suite(version, command, { hasSockets = true } = {}) {
  function run(role, options, { env, ...job } = {}) {
    const folder = assemble(version, { role, options: { host: '127.0.0.1', stream_id: 'cam', ...options }, ...job });
    const [program, ...args] = command(folder);
    const home = {
      HOME: folder,
      XDG_DATA_HOME: folder,
      XDG_CONFIG_HOME: folder,
      XDG_CACHE_HOME: folder,
      TMPDIR: folder,
    };
    const child = launch(program, args, { env: { ...home, ...env, LANG: 'en_US.UTF-8', LC_ALL: 'en_US.UTF-8' } });
    freezeRenderersWith(child);
    onTestFinished(async () => {
      // Asked to end, the web runner clears up after Chromium. A test may have left the process frozen.
      for (const signal of ['SIGTERM', 'SIGCONT']) child.kill(signal);
      // Godot carries on after an error in a script.
      expect((await child.done).stderr).not.toContain('SCRIPT ERROR');
    });
    return Object.assign(child, {
      line: (start) => child.out.next((text) => text.startsWith(start)),
      lines: (start) => child.out.all.filter((text) => text.startsWith(start)),
    });
  }

  const roles = {
    produce: (env, options, keys, file, hz, backlog) =>
      run('produce', { ...options, keys: keys.split(','), backlog }, { env, file, hz }),
    consume(env, options, delivery, count, hz = 0) {
      const [slow, fast = 0] = String(count).split('+').map(Number);
      return run('consume', { ...options, delivery }, { env, count: slow + fast, slow, hz });
    },
    watch: (env, options, count) => run('watch', options, { env, count }),
  };
  const drive = ([role, port, stream_id, ...rest], env) => roles[role](env, { port, stream_id }, ...rest);

  conformance(drive);
  describe('in a game loop', () => gameLoop(run));
  if (hasSockets) noBuffers(drive);

  test('the example moves a node along a recording', async () => {
    const hub = await startHub();
    const file = join(scratch(), 'walk.csv');
    writeFileSync(file, 'time,z,x,y\n0,3,1,2\n0.1,6,4,5\n0.2,0.25,-7.5,8\n');
    const sender = cli(['send', file, '--id', 'my-stream', '--wait', '--hub', hub.at]);
    await hub.event('producer.joined');
    const godot = run('run_example', { port: hub.port });
    await godot.line('at -7.50');
    expect([godot.lines('at ').at(-1), (await sender.done).code]).toEqual(['at -7.50 8.00 0.25', 0]);
  });

  test('refuses a wrong number of values at once, naming both counts, and carries on', async () => {
    const hub = await startHub();
    const consumer = await consume(hub.at, { id: 'cam' });
    const godot = run('send_wrongly', { port: hub.port, keys: ['x', 'y', 'z'] });
    await godot.line('done');
    expect(godot.lines('send ')).toEqual([
      'send closed: Call produce() before sending.',
      'send bad_frame: The frame has 2 values, but the stream has 3 keys.',
      'send bad_frame: The frame has 1.75 values, but the stream has 3 keys.',
      'send ok',
    ]);
    expect(bytesOf(await take(consumer, 1))).toEqual(hex('0000803f 000020c0 00004040'));
  });

  test('a full backlog loses its oldest frames, which consumers see as a gap', async () => {
    const hub = await startHub();
    const consumer = await consume(hub.at, { id: 'cam', delivery: 'lossless' });
    const godot = run('overflow', { port: hub.port, keys: keysOf(256) }, { count: 1024 + 10 });
    const frames = await take(consumer, 1024);
    expect(await godot.line('dropped')).toBe('dropped 10, room false');
    expect(frames.map(({ values, missed }) => [values[0], missed])).toEqual(
      frames.map((_, index) => [10 + index, index === 0 ? 10 : 0]),
    );
    await godot.line('done');
  });

  test('close() gives up on a hub that confirms nothing, and says how much is lost', async () => {
    const hub = await scriptedHub();
    const godot = run('overflow', { port: hub.port, keys: ['x'] }, { count: 3 });
    expect(await godot.line('error')).toBe('error unreachable');
    expect(godot.lines('message')).toEqual(['message The hub has not confirmed the last 3 frames.']);
    expect(godot.lines('disconnected')[0]).toContain(`unreachable: No hub answers at 127.0.0.1, port ${hub.port}`);
  });

  test("says a producer's options in its hello, and reports its audience", async () => {
    const hub = await scriptedHub();
    const options = { port: hub.port, keys: ['x', '顔'], token: 't', display_name: 'Zoë' };
    const godot = run('overflow', options, { count: 1 });
    const link = await hub.next();
    expect(await link.of('hello')).toMatchObject({ role: 'produce', keys: ['x', '顔'], token: 't', name: 'Zoë' });
    link.socket.write(bytes(vector("a producer's welcome"), vector("a producer's audience")));
    expect(await godot.line('status')).toBe('status 0 2');
  });

  test("says a consumer's options in its hello, and gives values by key and the capture time", async () => {
    const hub = await scriptedHub();
    const godot = run('consume', { port: hub.port, keys: ['x', '顔'], token: 't', rate: 0.5 }, { key: 'x' });
    const link = await hub.next();
    const { session: _, ...hello } = await link.of('hello');
    expect(hello).toEqual({ type: 'hello', role: 'consume', id: 'cam', keys: ['x', '顔'], token: 't', rate: 0.5 });
    link.socket.write(bytes(vector("a consumer's welcome"), vector('the keys'), vector('two frames')));
    // A rate implies `latest`, which passes over the first frame of the two.
    expect(await godot.line('frame')).toMatch(/^frame 13 1 /);
    expect(await godot.line('value')).toMatch(/^value -?0.00 -1.00 1766193063.500$/);
    link.socket.write(vector('the producer has left'));
    expect([await godot.line('status'), await godot.line('status')]).toEqual(['status 1 0', 'status 0 0']);
  });

  test('stops with the reason when the hub refuses its options', async () => {
    const hub = await startHub();
    const godot = run('consume', { port: hub.port, delivery: 'lossless', rate: 30 });
    expect(await godot.line('error')).toBe('error bad_option');
    expect(await godot.line('message')).toContain('needs latest delivery');
  });

  /** Runs a consumer of a stream whose last frame is x = 1, y = 2. */
  async function watch(role, options, job, hubOptions) {
    const hub = await startHub(hubOptions);
    const at = hubOptions?.host === '::1' ? `[::1]:${hub.port}` : hub.at;
    const producer = await produce(at, { id: 'cam', keys: ['x', 'y'] });
    await producer.send([1, 2]);
    await producer.flush();
    return { hub, godot: run(role, { port: hub.port, delivery: 'latest', ...options }, { key: 'y', ...job }) };
  }

  test('works while the tree is paused and time stands still', async () => {
    const { godot } = await watch('consume_while_paused', { keys: ['y'] });
    expect([await godot.line('keys'), await godot.line('value')]).toEqual([
      'keys y',
      expect.stringMatching(/^value 2/),
    ]);
  });

  // Only the exact name `localhost` is known without the resolver.
  const hosts = [['localhost', '127.0.0.1'], ['localhost', '::1'], ...(hasSockets ? [['LocalHost', '127.0.0.1']] : [])];
  test.for(hosts)('finds %s at %s', async ([host, address], { skip }) => {
    const { godot } = await watch('consume', { host }, {}, { host: address }).catch((error) => {
      skip(address === '::1' && error.code === 'listen_failed', 'This machine has no IPv6 loopback.');
      throw error;
    });
    expect(await godot.line('value')).toMatch(/^value 2/);
  });

  test('says goodbye when it is freed', async () => {
    const { hub } = await watch('consume', {}, { count: 1, next: 'free' });
    expect((await hub.event('consumer.left')).cause).toBeUndefined();
  });

  test("changes stream from inside a signal's handler", async () => {
    const { hub, godot } = await watch('consume', {}, { count: 1, next: 'switch' });
    await (await produce(hub.at, { id: 'other', keys: ['y'] })).send([7]);
    await godot.line('value 7');
    expect(godot.lines('keys')).toEqual(['keys x,y', 'keys y']);
  });
}

const godot3 = which('godot3-server');
describeWith(godot3, 'apt-get install godot3-server', 'Godot 3', () =>
  suite(3, (folder) => [godot3, '--path', folder]),
);

// Debian has no Godot 4, so this suite is optional even in CI.
const isGodot4 = (program) => program && spawnSync(program, ['--version']).stdout?.toString().startsWith('4.');
const godot4 = process.env.GODOT4 || [which('godot4'), which('godot')].find(isGodot4);
describe.skipIf(!godot4)('Godot 4 (set GODOT4 to its program)', () =>
  suite(4, (folder) => [godot4, '--headless', '--path', folder]),
);

const web = process.env.GODOT4_WEB;
const webTitle = "Godot 4's web build (set GODOT4_WEB to a folder with its index.js and index.wasm)";
// Each driver starts a Chromium of its own.
describe.skipIf(!web)(webTitle, { timeout: 90_000 }, () => {
  const runner = [process.execPath, join(DRIVERS, 'web-runner.js'), which('chromium', 'chromium-browser'), web];
  suite(4, (folder) => [...runner, folder], { hasSockets: false });
});

test('both versions have the same public names, and the guide has them all', () => {
  const declaration = /^(?:\t?(?:signal|func|class)|(?:@?export.* )?var) ([a-z]\w*)/gim;
  const [three, four] = [3, 4].map((version) => {
    const source = readFileSync(clientFile(version, 'floatwire.gd'), 'utf8').replace(
      /^class _.*\n(?:\t.*\n|\n)*/gm,
      '',
    );
    return [...source.matchAll(declaration)].map(([, name]) => name);
  });
  expect(three).toEqual(four);
  const guide = readFileSync(join(ROOT, 'docs/godot.md'), 'utf8');
  expect(four.filter((name) => !guide.includes(`\`${name}`))).toEqual([]);
  expect(guide).toContain(readFileSync(clientFile(4, 'example.gd'), 'utf8'));
});
