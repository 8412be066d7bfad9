const [WIDTH, HEIGHT, COLUMNS] = [330, 250, 3];
const [LEFT, RIGHT, TOP, BOTTOM] = [50, 246, 36, 204];
const COLOURS = ['#0b5cad', '#c25100', '#2b7d4f', '#6b6b6b'];
const LABEL_HEIGHT = 12;

/** Errors against sample size, on logarithmic axes. The first series is ours. */
export interface Panel {
  title: string;
  axis: string;
  sizes: number[];
  series: { name: string; errors: number[] }[];
}

export function plot(panels: readonly Panel[]): string {
  const [width, height] = [COLUMNS * WIDTH, Math.ceil(panels.length / COLUMNS) * HEIGHT];
  const groups = panels.map((panel, index) => {
    const [x, y] = [(index % COLUMNS) * WIDTH, Math.floor(index / COLUMNS) * HEIGHT];
    return `<g transform="translate(${x} ${y})">\n${drawPanel(panel).join('\n')}\n</g>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="11">
<title>Root-mean-square error against sample size, for pml-stream and its peers</title>
<rect width="${width}" height="${height}" fill="white"/>
${groups.join('\n')}
</svg>
`;
}

function logScale(values: number[], from: number, to: number): (value: number) => number {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return (value) => Math.round(from + ((to - from) * Math.log(value / low)) / Math.log(high / low));
}

function drawPanel({ title, axis, sizes, series }: Panel): string[] {
  const errors = series.flatMap((each) => each.errors);
  const xOf = logScale(sizes, LEFT, RIGHT);
  const yOf = logScale(errors, BOTTOM - 8, TOP + 4);
  const parts = [
    `<text x="14" y="22" font-size="13" font-weight="bold">${title}</text>`,
    `<text x="${(LEFT + RIGHT) / 2}" y="${BOTTOM + 32}" text-anchor="middle">${axis}</text>`,
    `<path d="M${LEFT} ${TOP}V${BOTTOM}H${RIGHT}" fill="none" stroke="#999"/>`,
    ...sizes.map(
      (size) => `<text x="${xOf(size)}" y="${BOTTOM + 15}" text-anchor="middle">${size}</text>`,
    ),
  ];
  for (const tick of [0.003, 0.01, 0.03, 0.1, 0.3, 1, 3]) {
    const y = yOf(tick);
    if (y < TOP || y > BOTTOM) continue;
    parts.push(`<path d="M${LEFT} ${y}H${RIGHT}" stroke="#e6e6e6"/>`);
    parts.push(`<text x="${LEFT - 6}" y="${y + 4}" text-anchor="end">${tick}</text>`);
  }
  let labelY = -Infinity;
  const byLastError = [...series.entries()].sort(
    (a, b) => b[1].errors.at(-1)! - a[1].errors.at(-1)!,
  );
  for (const [index, { name, errors }] of byLastError) {
    const points = sizes.map((size, i) => `${xOf(size)},${yOf(errors[i])}`).join(' ');
    const stroke = `stroke="${COLOURS[index]}" stroke-width="${index === 0 ? 3 : 1.5}"`;
    labelY = Math.max(labelY + LABEL_HEIGHT, yOf(errors.at(-1)!) + 2);
    const label = name === 'plugin' ? 'plain counting' : name;
    parts.push(`<polyline points="${points}" fill="none" ${stroke}/>`);
    parts.push(`<text x="${RIGHT + 6}" y="${labelY}" fill="${COLOURS[index]}">${label}</text>`);
  }
  return parts;
}
