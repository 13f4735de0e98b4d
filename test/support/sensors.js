/**
 * Gives a page emulated sensors, from which Chromium makes real devicemotion and deviceorientation events. Returns a
 * function that turns the device to another quaternion. Without `own`, the device cannot tell acceleration from gravity.
 */
export async function emulateSensors(page, { total, own, spin, turn }) {
  const devtools = await page.context().newCDPSession(page);
  const xyz = ([x, y, z]) => ({ xyz: { x, y, z } });
  const [x, y, z, w] = turn;
  const readings = {
    accelerometer: xyz(total),
    'linear-acceleration': own && xyz(own),
    gyroscope: xyz(spin),
    'relative-orientation': { quaternion: { x, y, z, w } },
  };
  for (const [type, reading] of Object.entries(readings)) {
    await devtools.send('Emulation.setSensorOverrideEnabled', {
      type,
      enabled: true,
      metadata: { available: !!reading },
    });
    if (reading) await devtools.send('Emulation.setSensorOverrideReadings', { type, reading });
  }
  return ([x, y, z, w]) =>
    devtools.send('Emulation.setSensorOverrideReadings', {
      type: 'relative-orientation',
      reading: { quaternion: { x, y, z, w } },
    });
}
