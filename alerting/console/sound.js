// A pattern for each priority: the more urgent, the higher, faster and more often.

const PATTERNS = {
  high: { everyS: 3, hz: 880, beatS: 0.16, beats: [0, 1, 2, 4, 5], volume: 0.5 },
  medium: { everyS: 8, hz: 587, beatS: 0.3, beats: [0, 1, 2], volume: 0.35 },
  low: { everyS: 30, hz: 440, beatS: 0.45, beats: [0], volume: 0.25 },
};

const audio = new AudioContext();
let last = { priority: null, ms: 0 };

export const canSound = () => audio.state === "running";

for (const touch of ["click", "keydown", "touchend"]) addEventListener(touch, () => audio.resume(), true);

export function play(priority) {
  const { hz, beatS, beats, volume } = PATTERNS[priority];
  for (const beat of beats) {
    const start = audio.currentTime + 0.05 + beat * beatS;
    const tone = new OscillatorNode(audio, { type: "square", frequency: hz }); // overtones carry, and are easy to place
    const level = new GainNode(audio, { gain: 0 });
    level.gain.setTargetAtTime(volume, start, 0.005);
    level.gain.setTargetAtTime(0, start + beatS * 0.6, 0.015);
    tone.connect(level).connect(audio.destination);
    tone.start(start);
    tone.stop(start + beatS);
  }
}

// Call often, with the priorities of all that should be sounding.
export function keepSounding(priorities) {
  const priority = Object.keys(PATTERNS).find((name) => priorities.includes(name));
  if (!priority || !canSound()) {
    last = { priority: null, ms: 0 };
  } else if (priority !== last.priority || performance.now() - last.ms >= PATTERNS[priority].everyS * 1000) {
    last = { priority, ms: performance.now() };
    play(priority);
  }
}
