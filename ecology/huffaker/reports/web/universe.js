// The view of Huffaker's universe: the shelves of oranges, and a curve for each species.
(() => {
  const { add, data } = Player;
  const [shelves, rows, columns] = data.shape;
  const tiles = shelves * rows * columns;
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const [oranges, film] = [bytes(data.oranges), bytes(data.frames)];
  const layer = (frame, number) => film.subarray((3 * frame + number) * tiles);
  const count = (code) => 2 ** (code / data.steps) - 1;
  const written = (value, digits) => value.toLocaleString("en", { maximumSignificantDigits: digits });

  const [FRESH, NIBBLED, SPENT, BALL] = [[255, 196, 107], [250, 236, 210], [205, 209, 214], [244, 246, 248]];
  const SPECIES = [
    { dark: [11, 83, 148], pale: [150, 198, 238] },
    { dark: [179, 32, 14], pale: [245, 140, 120] },
  ];
  const MOST_DOTS = 20;
  const SMALLEST_ORANGE = 18; // pixels; below this, a cell is a plain square
  const rgb = (colour) => `rgb(${colour.map(Math.round)})`;
  const mix = (from, to, share) => from.map((part, index) => part + (to[index] - part) * share);
  const peaks = [1, 2].map((number) =>
    data.days.reduce((peak, _, frame) => Math.max(peak, ...layer(frame, number).subarray(0, tiles)), 1),
  );

  const view = document.getElementById("view");
  const [left, right] = [0, 1].map(() => add(view, "section", { class: "card" }));
  const canvas = add(add(left, "div", { class: "room" }), "canvas", { role: "img", "aria-label": "The oranges and their mites" });
  const key = add(left, "div", { id: "key" });
  const pointed = add(left, "div", { id: "pointed" });
  const entries = [["fresh orange", FRESH], ["eaten", SPENT]];
  if (oranges.includes(0)) entries.push(["no orange", BALL]);
  data.curves.forEach(({ name }, species) => entries.push([name.toLowerCase(), SPECIES[species].dark]));
  for (const [name, colour] of entries) {
    const entry = add(key, "span");
    add(entry, "i").style.background = rgb(colour);
    entry.append(name);
  }
  let shown = 0;
  let places = { size: 0, corners: [] };
  let pointer = null;

  // Set the shelves side by side, or above one another, whichever makes the oranges largest.
  function arrange(width, height) {
    const [gap, title] = [14, shelves > 1 ? 22 : 0];
    let best = { size: -Infinity };
    for (let across = 1; across <= shelves; across++) {
      const down = Math.ceil(shelves / across);
      const fit = Math.min((width - gap * (across - 1)) / across / columns, (height / down - title) / rows, 90);
      if (fit > best.size) best = { size: fit, across, down };
    }
    const { size, across, down } = best;
    const [stepX, stepY] = [columns * size + gap, rows * size + title];
    const corners = Array.from({ length: shelves }, (_, shelf) => [
      (width - across * stepX + gap) / 2 + (shelf % across) * stepX,
      (height - down * stepY) / 2 + Math.floor(shelf / across) * stepY + title,
    ]);
    return { size, corners };
  }

  function disc(pen, x, y, radius, colour) {
    pen.fillStyle = rgb(colour);
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
  }

  // Dots lie on a sunflower's spiral, so that none overlap, and take its places in a mixed order.
  const noise = (number) => (Math.abs(Math.sin(number)) * 1e4) % 1;
  const orders = Array.from({ length: 31 }, (_, order) =>
    [...Array(2 * MOST_DOTS).keys()].sort((a, b) => noise(100 * order + a + 1) - noise(100 * order + b + 1)),
  );

  function drawMites(pen, x, y, size, codes, tile) {
    codes.forEach((code, species) => {
      if (!code) return;
      const dots = data.counted ? Math.round((2 * code) / data.steps) - 1 : 9;
      for (let dot = 0; dot < Math.max(1, Math.min(MOST_DOTS, dots)); dot++) {
        const place = orders[tile % orders.length][2 * dot + species];
        const radius = 0.39 * size * Math.sqrt((place + 0.5) / (2 * MOST_DOTS));
        const angle = place * 2.39996 + tile;
        const dotSize = Math.max(1.2, size * 0.048);
        disc(pen, x + radius * Math.cos(angle), y + radius * Math.sin(angle), dotSize, SPECIES[species].dark);
      }
    });
  }

  function drawShelves(frame) {
    const { clientWidth: width, clientHeight: height } = canvas;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    places = arrange(width, height);
    const { size, corners } = places;
    const [food, prey, predators] = [0, 1, 2].map((number) => layer(frame, number));
    const hasDots = size >= SMALLEST_ORANGE && data.block === 1;
    let tile = 0;
    corners.forEach(([x0, y0], shelf) => {
      pen.fillStyle = "#5f6c7b";
      pen.font = "12px system-ui, sans-serif";
      if (shelves > 1) pen.fillText(`shelf ${shelf + 1}`, x0, y0 - 5);
      for (let row = 0; row < rows; row++) {
        for (let column = 0; column < columns; column++, tile++) {
          const [x, y] = [x0 + column * size, y0 + row * size];
          const codes = [prey[tile], predators[tile]];
          let colour = !oranges[tile] ? BALL : food[tile] ? mix(NIBBLED, FRESH, food[tile] / 255) : SPENT;
          if (hasDots) {
            disc(pen, x + size / 2, y + size / 2, size * 0.46, colour);
            drawMites(pen, x + size / 2, y + size / 2, size, codes, tile);
            continue;
          }
          codes.forEach((code, species) => {
            if (code) colour = mix(SPECIES[species].pale, SPECIES[species].dark, code / peaks[species]);
          });
          pen.fillStyle = rgb(colour);
          pen.fillRect(Math.floor(x), Math.floor(y), Math.ceil(size), Math.ceil(size));
        }
      }
    });
    const scale = hasDots ? `Two dots for each doubling, up to ${MOST_DOTS}. ` : "Darker is more mites. ";
    pointed.textContent = describe(frame) ?? `${data.counted ? scale : ""}Point at an orange.`;
  }

  function describe(frame) {
    for (const [shelf, [x, y]] of pointer ? places.corners.entries() : []) {
      const [column, row] = [pointer.x - x, pointer.y - y].map((at) => Math.floor(at / places.size));
      if (column < 0 || column >= columns || row < 0 || row >= rows) continue;
      const tile = (shelf * rows + row) * columns + column;
      const [food, ...codes] = [0, 1, 2].map((number) => layer(frame, number)[tile]);
      const where = `${data.block > 1 ? "From column" : "Column"} ${column * data.block + 1}, row ${row * data.block + 1}`;
      const facts = data.curves.map(({ name }, species) => {
        const mites = count(codes[species]);
        const figure = !mites ? "no" : data.counted ? `about ${written(mites, 2)}` : "some";
        return `${figure} ${name.toLowerCase()}`;
      });
      return `${where}: ${oranges[tile] ? `${Math.round(food / 2.55)}% food` : "no orange"}, ${facts.join(", ")}`;
    }
    return null;
  }

  function ticks(most, wanted) {
    const power = 10 ** Math.floor(Math.log10(most / wanted));
    const step = Math.max(1, power * [1, 2, 5, 10].find((factor) => most / (power * factor) <= wanted));
    return Array.from({ length: Math.floor(most / step) + 1 }, (_, number) => number * step);
  }

  const MARGIN = { left: 52, right: 14, top: 8, bottom: 22 };
  const charts = data.curves.map((curve, species) => {
    const style = `color: ${rgb(SPECIES[species].dark)}`;
    const reading = add(right, "h2", { class: "reading", style });
    const svg = add(add(right, "div", { class: "room" }), "svg", { class: "curve", style });
    const drag = (event) => {
      if (event.buttons !== 1) return;
      const box = svg.getBoundingClientRect();
      const share = (event.clientX - box.left - MARGIN.left) / (box.width - MARGIN.left - MARGIN.right);
      const distances = data.days.map((day) => Math.abs(day - share * data.lastDay));
      seek(distances.indexOf(Math.min(...distances)));
    };
    for (const type of ["pointerdown", "pointermove"]) svg.addEventListener(type, drag);
    return { ...curve, reading, svg, most: 1.05 * Math.max(1, ...curve.points.map(([, value]) => value)) };
  });

  function drawCurve({ name, unit, points, values, reading, svg, most }, frame) {
    const { width, height } = svg.getBoundingClientRect();
    const x = (day) => MARGIN.left + (day / data.lastDay) * (width - MARGIN.left - MARGIN.right);
    const y = (value) => height - MARGIN.bottom - (value / most) * (height - MARGIN.bottom - MARGIN.top);
    const [today, value] = [data.days[frame], values[frame]];
    reading.textContent = `${name}: ${written(value, Math.max(3, value.toFixed(0).length))} ${unit}`;
    svg.replaceChildren();
    for (const level of ticks(most, 5)) {
      add(svg, "line", { class: "rule", x1: x(0), x2: x(data.lastDay), y1: y(level), y2: y(level) });
      add(svg, "text", { x: x(0) - 6, y: y(level) + 4, "text-anchor": "end" }, written(level, 6));
    }
    for (const day of ticks(data.lastDay, 7)) {
      add(svg, "text", { x: x(day), y: height - 5, "text-anchor": "middle" }, day ? written(day, 6) : "day 0");
    }
    const line = (part) => part.map(([day, level]) => `${x(day).toFixed(1)},${y(level).toFixed(1)}`).join(" ");
    add(svg, "polyline", { class: "ahead", points: line(points) });
    add(svg, "polyline", { points: line([...points.filter(([day]) => day < today), [today, value]]) });
    add(svg, "line", { class: "cursor", x1: x(today), x2: x(today), y1: y(0), y2: y(most) });
    add(svg, "circle", { cx: x(today), cy: y(value), r: 5 });
  }

  function show(frame) {
    shown = frame;
    for (const chart of charts) drawCurve(chart, frame);
    drawShelves(frame);
  }

  for (const type of ["pointermove", "pointerleave"]) {
    canvas.addEventListener(type, (event) => {
      pointer = type === "pointermove" ? { x: event.offsetX, y: event.offsetY } : null;
      drawShelves(shown);
    });
  }
  const label = (frame) => `day ${data.days[frame]} of ${data.lastDay}`;
  const seek = Player.start({ frames: data.days.length, rate: 8, show, label });
})();
