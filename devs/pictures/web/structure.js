// The view of any model: its boxes and wires, the events of a step, and the states after it.
(() => {
  const { add, data } = Player;
  const { layout, frames } = data;
  const { line: LINE, letter: LETTER, cell: CELL, head: HEAD } = layout;
  const MAX_ROWS = 100;
  const SENDING = new Set(["arrival", "input", "output"]);
  const cut = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
  const tail = (text, length) => (text.length > length ? `…${text.slice(1 - length)}` : text);

  // An item of a state; see readings.py.
  function reading([name, value, look = "field", ...details]) {
    const isWhole = look === "gauge" || look === "count";
    const text = isWhole ? value : `${name} ${value === null ? "is gone" : `= ${value}`}`;
    return { name, value, look, details, text };
  }

  // Events hold only the fields that changed. Give each model its history of whole states.
  const models = data.models.map(([path, box, cell]) => ({ path, box, cell, history: [] }));
  const boxes = layout.boxes.map((box) => ({ ...box, models: [], history: [], changing: new Set() }));
  for (const box of boxes) box.peaks = new Map(); // by gauge, the most that it has to show
  for (const model of models) boxes[model.box].models.push(model);
  frames.forEach(([, , events], frame) => {
    for (const [number, kind, , next, changes] of events) {
      if (SENDING.has(kind)) continue;
      const model = models[number];
      const state = new Map(model.history.at(-1)?.state);
      const changed = new Set(kind === "start" ? [] : changes.map(([name]) => name));
      for (const change of changes) {
        const item = reading(change);
        if (item.value === null) state.delete(item.name);
        else state.set(item.name, item);
        if (item.look !== "gauge") continue;
        const { peaks } = boxes[model.box];
        const [, amount, blocked, limit] = item.details;
        peaks.set(item.name, Math.max(peaks.get(item.name) ?? 0, amount + blocked, limit ?? 0));
      }
      for (const name of changed) boxes[model.box].changing.add(name);
      const moment = { frame, kind, next: next ?? "removed", state, changed, model };
      model.history.push(moment);
      boxes[model.box].history.push(moment);
    }
  });

  function latest({ history }, frame) {
    let [low, high] = [0, history.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (history[middle].frame <= frame) low = middle + 1;
      else high = middle;
    }
    return history[low - 1];
  }

  const view = document.getElementById("view");
  const stage = add(view, "section", { id: "structure", class: "card" });
  const svg = add(stage, "svg", { viewBox: `0 0 ${layout.width} ${layout.height}` });
  const [eventsTitle, eventsTable, statesTitle, statesTable] = ["events", "states"].flatMap((id) => {
    const card = add(view, "section", { class: "card" });
    return [add(card, "h2"), add(card, "table", { id })];
  });
  for (const id of ["arrow", "live-arrow"]) {
    const size = { markerWidth: 12, markerHeight: 8, markerUnits: "userSpaceOnUse" };
    const marker = add(svg, "marker", { id, refX: 12, refY: 4, orient: "auto", ...size });
    add(marker, "path", { d: "M0 0L9 4L0 8z" });
  }
  let chosen = null;
  let shown = 0;
  boxes.forEach(drawBox);
  const wires = layout.wires.map(([start, ...rest]) =>
    add(svg, "path", { d: `M${start}C${rest.join(" ")}`, class: "wire" }),
  );
  (data.delays ?? []).forEach((delay, number) => {
    wires[number].classList.toggle("delayed", delay !== "");
    for (const [x, y, text] of data.notes[number]) {
      add(add(svg, "text", { class: "caption", x, y, "text-anchor": "middle" }, text), "title", {}, delay);
    }
  });
  const bubbles = add(svg, "g");

  function drawBox(box) {
    const { width, height } = box;
    const group = (box.group = add(svg, "g", { transform: `translate(${box.x} ${box.y})` }));
    box.classes = `${box.open ? "open" : "closed"} ${box.array ? "array" : ""}`;
    add(group, "rect", { class: "frame", width, height, rx: 7 });
    if (!box.open) {
      add(group, "rect", { class: "head", x: 2, y: 2, width: width - 4, height: HEAD - 4, rx: 5 });
    }
    add(group, "text", { class: "name", x: 10, y: 17 }, box.label);
    add(group, "text", { class: "caption", x: 10, y: 32 }, box.caption);
    box.counts = new Map();
    for (const [label, isInput, y] of box.pins) {
      add(group, "circle", { class: "pin", cx: isInput ? 0 : width, cy: y, r: 3.5 });
      const place = { x: isInput ? 10 : width - 10, y: box.open ? y - 7 : y + 4 };
      add(group, "text", { ...place, "text-anchor": isInput ? "start" : "end" }, label);
      if (box.open || box.cells) continue;
      place.x += (isInput ? 1 : -1) * (label.length + 1) * LETTER;
      box.counts.set(label, add(group, "text", { ...place, "text-anchor": isInput ? "start" : "end" }));
    }
    box.squares = Array.from({ length: box.cells }, (_, cell) => {
      const x = 10 + (cell % box.across) * CELL;
      const y = box.cellsTop + Math.floor(cell / box.across) * CELL;
      return add(group, "rect", { class: "cell", x, y, width: CELL - 2, height: CELL - 2, rx: 2 });
    });
    box.texts = Array.from({ length: box.lines }, (_, row) =>
      add(group, "text", { x: 10, y: box.linesTop + row * LINE + 12 }),
    );
    if (box.open) return;
    box.strips = add(group, "g");
    const choose = () => {
      chosen = chosen === box ? null : box;
      show(shown);
    };
    group.setAttribute("tabindex", 0);
    group.addEventListener("click", choose);
    group.addEventListener("keydown", (event) => event.key === "Enter" && choose());
  }

  // A gauge is a square for each job or server if its peak fits in the box, and otherwise a bar.
  function drawGauge(box, row, { name, details: [kind, amount, blocked, limit] }) {
    const place = `translate(10 ${box.linesTop + row * LINE + 1})`;
    const strip = add(box.strips, "g", { class: `gauge ${kind}`, transform: place });
    const [peak, room] = [box.peaks.get(name), box.width - 20];
    const regular = Math.min(amount, limit ?? amount);
    const free = Math.max(0, (limit ?? 0) - amount - blocked);
    const parts = { taken: regular, overtime: amount - regular, blocked, free };
    const isBar = kind === "amount" || peak > box.across;
    if (isBar || limit === null) add(strip, "rect", { class: "track", width: room, height: CELL });
    let x = 0;
    for (const [part, size] of Object.entries(parts)) {
      if (!size) continue;
      const step = isBar ? Math.max(1.5, (room * size) / peak) : CELL;
      for (let square = 0; square < (isBar ? 1 : size); square++, x += step) {
        add(strip, "rect", { class: part, x, width: isBar ? step : CELL - 2, height: CELL, rx: 1 });
      }
    }
  }

  // A box of several models shows the one that moved last.
  function showBox(box, frame) {
    const moment = latest(box, frame);
    const classOf = (at) => (at?.frame === frame && frame > 0 ? `moved ${at.kind}` : "");
    const isAbsent = !box.cells && box.history.length && (!moment || moment.kind === "remove");
    const classes = [box.classes, classOf(moment), isAbsent && "absent", box === chosen && "chosen"];
    box.group.setAttribute("class", classes.filter(Boolean).join(" "));
    for (const model of box.models.filter(({ cell }) => cell >= 0 && cell < box.cells)) {
      const at = latest(model, frame);
      const rest = !at || at.kind === "remove" ? "absent" : at.next === "passive" ? "" : "pending";
      box.squares[model.cell].setAttribute("class", `cell ${classOf(at) || rest}`);
    }
    const lines = [];
    const letters = Math.floor((box.width - 18) / LETTER);
    box.strips?.replaceChildren();
    for (const element of box.counts.values()) element.textContent = "";
    if (moment && box.lines) {
      if (box.cells) lines.push([tail(moment.model.path, letters), "name"]);
      const items = (look) => [...moment.state.values()].filter((item) => item.look === look);
      const mark = ({ name }) => (moment.frame === frame && moment.changed.has(name) ? "changed" : "");
      for (const item of items("count")) {
        const element = box.counts.get(item.details[0]);
        element?.replaceChildren(item.details[1]);
        element?.setAttribute("class", `count ${mark(item)}`);
      }
      for (const item of items("gauge").slice(0, box.gauges)) {
        lines.push([item.text, `reading ${mark(item)}`], ["", ""]);
        drawGauge(box, lines.length - 1, item);
      }
      const rank = ({ name }) => (name === "sigma" ? 2 : box.changing.has(name) ? 0 : 1);
      const fields = items("field").sort((a, b) => rank(a) - rank(b));
      for (const item of fields.slice(0, box.lines - lines.length - 1)) lines.push([item.text, mark(item)]);
      lines.push([moment.next, "next"]);
    }
    box.texts.forEach((element, row) => {
      const [text, kind] = lines[row] ?? ["", ""];
      element.textContent = cut(text, letters);
      element.setAttribute("class", kind);
    });
  }

  function showMessages(events) {
    const live = new Set();
    const texts = new Map(); // by the first wire of each route
    for (const [, kind, bags] of events) {
      if (!SENDING.has(kind)) continue;
      for (const [, whole, route] of bags) {
        const text = whole.replace(/^Job\((\d+), .*/, "job $1");
        for (const wire of data.routes[route]) live.add(wire);
        const [first] = data.routes[route];
        if (first === undefined) continue;
        texts.set(first, texts.has(first) ? cut(`${texts.get(first)}, ${text}`, 40) : text);
      }
    }
    wires.forEach((wire, number) => wire.classList.toggle("live", live.has(number)));
    bubbles.replaceChildren();
    const taken = texts.size ? textAreas() : [];
    for (const [number, whole] of texts) {
      const { text, ...area } = placeMessage(wires[number], whole, taken);
      taken.push(area);
      add(bubbles, "rect", { class: "bubble", ...area, rx: 9 });
      add(bubbles, "text", { class: "message", x: area.x + area.width / 2, y: area.y + 13 }, text);
    }
  }

  function textAreas() {
    return [...svg.querySelectorAll("text, .gauge")].flatMap((element) => {
      const { x, y, width, height } = element.getBBox();
      const { e, f } = svg.getScreenCTM().inverse().multiply(element.getScreenCTM());
      return width ? { x: x + e, y: y + f, width, height } : [];
    });
  }

  // A message stands as near to the middle of its wire as it can without hiding anything. Only if
  // that is far away is it cut shorter.
  function placeMessage(wire, whole, taken) {
    const [height, reach] = [18, 62];
    const overlap = (a, b, start, size) =>
      Math.max(0, Math.min(a[start] + a[size], b[start] + b[size]) - Math.max(a[start], b[start]));
    let best = { cost: Infinity };
    for (const share of [0.5, 0.35, 0.65, 0.2, 0.8]) {
      const point = wire.getPointAtLength(wire.getTotalLength() * share);
      const around = { x: point.x - reach, y: point.y - 2 * reach, width: 2 * reach, height: 4 * reach };
      const near = taken.filter((it) => overlap(it, around, "x", "width") * overlap(it, around, "y", "height"));
      for (const text of new Set([cut(whole, 12), cut(whole, 9), cut(whole, 6)])) {
        const width = text.length * LETTER + 10;
        const x = Math.max(0, Math.min(point.x - width / 2, layout.width - width));
        for (let gap = 14; gap <= reach; gap += 4) {
          for (const side of [-1, 1]) {
            const y = Math.max(0, Math.min(point.y + side * gap - height / 2, layout.height - height));
            const area = { x, y, width, height };
            let cost = gap + side + 20 * Math.abs(share - 0.5) + 6 * (Math.min(whole.length, 12) - text.length);
            if (cost >= best.cost) continue;
            for (const it of near) cost += 50 * overlap(it, area, "x", "width") * overlap(it, area, "y", "height");
            if (cost < best.cost) best = { cost, message: { ...area, text } };
          }
        }
      }
    }
    return best.message;
  }

  function fill(table, items, fillRow) {
    table.replaceChildren();
    for (const item of items.slice(0, MAX_ROWS)) fillRow(add(table, "tr"), item);
    if (items.length > MAX_ROWS) {
      const more = `and ${(items.length - MAX_ROWS).toLocaleString("en")} more`;
      add(add(table, "tr"), "td", { colspan: 3, class: "when" }, more);
    }
  }

  function eventRow(row, [number, kind, bags, next, changes]) {
    add(row, "td", { class: "path" }, models[number].path);
    add(add(row, "td"), "span", { class: `kind ${kind}` }, kind);
    const parts = bags.map(([port, text]) => `${port} ${kind === "output" ? "sent" : "got"} ${text}`);
    const fields = changes.map(reading).flatMap(({ look, text }) => (look === "count" ? [] : text));
    add(row, "td", {}, [...parts, fields.join(", "), next].filter(Boolean).join("; "));
  }

  function stateRow(row, { model, next, state, changed, frame }) {
    add(row, "td", { class: "path" }, model.path);
    add(row, "td", { class: "when" }, next);
    const cell = add(row, "td");
    for (const { name, text } of state.values()) {
      cell.lastChild?.append(",");
      if (cell.firstChild) cell.append(" ");
      add(cell, frame === shown && changed.has(name) ? "mark" : "span", {}, text);
    }
  }

  function show(frame) {
    shown = frame;
    const [, time, events] = frames[frame];
    const fit = Math.min((stage.offsetWidth - 28) / layout.width, (stage.offsetHeight - 28) / layout.height);
    svg.setAttribute("width", layout.width * Math.max(0.6, Math.min(1.3, fit)));
    for (const box of boxes) showBox(box, frame);
    showMessages(events);
    eventsTitle.textContent = `What happened at time ${time}`;
    fill(eventsTable, events, eventRow);
    statesTitle.textContent = chosen ? `States in ${chosen.label}` : "States (click a box for its own)";
    const moments = (chosen?.models ?? models)
      .map((model) => latest(model, frame))
      .filter((moment) => moment && moment.kind !== "remove");
    if (moments.length > MAX_ROWS) moments.sort((a, b) => b.frame - a.frame);
    fill(statesTable, moments, stateRow);
  }

  const label = (frame) => `step ${frames[frame][0]}, time ${frames[frame][1]}`;
  Player.start({ frames: frames.length, rate: 2, show, label });
})();
