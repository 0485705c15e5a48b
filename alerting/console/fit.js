// Chooses the largest tiles with which every cell is on the screen. No alarm has a say in it.

const HEADING = 30;
const GUTTER = 76; // small tiles have their unit's name beside them, not above
const WIDEST = 500;
const FLATTEST = 0.35;
const SIZES = [
  { size: "large", narrowest: 168, lowest: 104, gap: 8 },
  { size: "medium", narrowest: 96, lowest: 46, gap: 4 },
  { size: "small", narrowest: 0, lowest: 18, gap: 2 },
];

// Units of a few cells share a row.
function stack(counts, across, size) {
  let [rows, bands, free] = [0, 0, 0];
  for (const count of counts) {
    if (count > free || size === "small") {
      [rows, bands] = [rows + Math.ceil(count / across), bands + 1];
      free = count < across ? across - count : 0;
    } else free -= count;
  }
  return { rows, bands };
}

// `counts` has each unit's number of cells. With `scrolls`, as on a phone, tiles stay large enough for a finger.
export function fit(counts, longestId, width, height, scrolls) {
  const total = counts.reduce((sum, count) => sum + count, 0);
  const legible = 7 * longestId + 16;
  if (scrolls) {
    const { size, narrowest, gap } = SIZES[total <= 24 ? 0 : total <= 250 ? 1 : 2];
    const across = Math.max(1, Math.floor((width + gap) / (Math.max(narrowest, legible + 12) + gap)));
    const tile = (width + gap) / across - gap;
    return { size, gap, across, width: tile, height: size === "small" ? 40 : tile * 0.68, beside: false };
  }
  for (const { size, narrowest, lowest, gap } of SIZES) {
    const beside = size === "small" && counts.length > 1;
    const room = width - (beside ? GUTTER : 0);
    const most = Math.max(1, Math.floor((room + gap) / (Math.max(narrowest, legible) + gap)));
    const options = Array.from({ length: most }, (_, fewer) => {
      const across = most - fewer;
      const tile = Math.min(WIDEST, (room + gap) / across - gap);
      const { rows, bands } = stack(counts, across, size);
      const high = (height - bands * (size === "small" ? 4 : HEADING) - (beside ? 8 : 0)) / rows - gap;
      return { size, gap, across, beside, width: tile, height: Math.min(high, tile * 0.8) };
    });
    const fitting = options.filter((option) => option.height >= Math.max(lowest, option.width * FLATTEST));
    if (fitting.length) return fitting.reduce((best, option) => (option.width * option.height > best.width * best.height ? option : best));
    if (size === "small") return { ...options[0], height: 26 }; // the page scrolls
  }
}
