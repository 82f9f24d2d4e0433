// Swaps precomputed frames into the middle row's plots, and uncovers the rates as time runs.
const SECONDS = 16, ROWS = ["A", "B", "C"]

function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties)
  made.append(...children)
  return made
}

export function render({model}) {
  const find = id => Bokeh.documents[0].get_model_by_id(id)
  const slider = element("input", {type: "range", min: -1, max: 1, step: 0.1, value: model.memory, ariaLabel: "Memory"})
  const play = element("button", {textContent: "Play"})
  const sound = element("input", {type: "checkbox"})
  const toggles = ROWS.map(letter => element("button", {className: "toggle", ariaLabel: `Show row ${letter}`, onclick() {
    const isHidden = model.hidden.includes(letter)
    model.hidden = ROWS.filter(each => each == letter ? !isHidden : model.hidden.includes(each))
    showRows()
  }}, letter))
  // While playing: the whole columns of each row's rate and ticks, by their source.
  let whole = null, began = 0, heard = 0, audio = null

  function showFrame() {
    const frame = model.frames[Math.round((slider.valueAsNumber + 1) * 10)], {sources} = model.targets
    if (!frame || !sources) return
    sources.map(find).forEach((source, k) => {
      if (whole?.has(source)) whole.set(source, frame.sources[k])
      else source.data = frame.sources[k]
    })
    slider.ariaValueText = frame.title
    showRows()
  }

  // A hidden row keeps its ticks, and loses its name and the curves that would give it away.
  function showRows() {
    const steps = [20, Math.round((slider.valueAsNumber + 1) * 10), 0]
    toggles.forEach((toggle, k) => {
      const letter = ROWS[k], isHidden = model.hidden.includes(letter), frame = model.frames[steps[k]]
      toggle.ariaPressed = !isHidden
      if (!frame || !model.targets.headings) return
      const text = find(model.targets.headings[k]), mark = k == 1 ? "Memory moves this row" : ""
      const badge = [mark, isHidden ? "" : frame.badge].filter(Boolean).join(" · ")
      const header = `<header><h3>${isHidden ? `Row ${letter}` : frame.title}</h3><span class="badge${mark && " moved"}">${badge}</span></header>`
      text.text = text.text.replace(/<header>.*?<\/header>/, header)
      for (const id of model.targets.clues[k]) find(id).visible = !isHidden
    })
  }

  function click() {
    const tone = new OscillatorNode(audio, {frequency: 1500}), level = new GainNode(audio, {gain: 0.3})
    level.gain.exponentialRampToValueAtTime(0.001, audio.currentTime + 0.03)
    tone.connect(level).connect(audio.destination)
    tone.start()
    tone.stop(audio.currentTime + 0.03)
  }

  function step(clock) {
    if (!whole) return
    const now = (clock - began) / 1000 / SECONDS * model.targets.end
    if (now > model.targets.end || !slider.checkVisibility()) return stop()
    for (const [source, columns] of whole) {
      const count = (columns.x ?? columns.x0).findLastIndex(time => time <= now) + 1
      if (count != source.get_length()) {
        source.data = Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values.slice(0, count)]))
      }
    }
    const ticks = whole.get(find(model.targets.rows[1][1])).x0
    if (sound.checked && ticks.some(time => heard < time && time <= now)) click()
    heard = now
    requestAnimationFrame(step)
  }

  function stop() {
    for (const [source, columns] of whole) source.data = columns
    whole = null
    play.textContent = "Play"
  }

  play.onclick = () => {
    if (whole) return stop()
    if (!model.targets.rows) return
    whole = new Map(model.targets.rows.flat().map(find).map(source => [source, source.data]))
    began = performance.now()
    heard = 0
    play.textContent = "Stop"
    requestAnimationFrame(step)
  }
  // A browser lets sound start only from a click or a key.
  sound.onchange = () => audio ??= new AudioContext()
  slider.oninput = showFrame
  slider.onchange = () => model.memory = slider.valueAsNumber
  model.on("targets", showFrame)
  model.on("frames", showFrame)
  showRows()
  return element(
    "div",
    {className: "player"},
    element("b", {}, "Memory"),
    "regular",
    slider,
    "bursty",
    play,
    element("label", {}, sound, " Sound"),
    element("span", {className: "toggles"}, "Show", ...toggles),
  )
}
