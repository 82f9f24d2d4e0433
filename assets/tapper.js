// Collects the times of a person's taps, and hands them over after each one.
export function render({model}) {
  const box = Object.assign(document.createElement("div"), {className: "tapper"})
  const [pad, again] = ["", "Start again"].map(textContent => box.appendChild(Object.assign(document.createElement("button"), {textContent})))
  let began = null, times = [], timer = null, isOver = model.times != ""

  const elapsed = () => (performance.now() - began) / 1000
  const report = () => model.times = times.map(time => time.toFixed(2)).join()

  function show() {
    pad.disabled = isOver
    pad.textContent = isOver ? "Done" : began === null ? "Tap here, or press the space bar" : `${times.length} taps, ${Math.ceil(model.seconds - elapsed())} s left`
    again.textContent = began !== null && !isOver ? "Stop now" : "Start again"
  }

  function end() {
    clearInterval(timer)
    isOver = true
    report()
    show()
  }

  // The plots come only at the end, so that they cannot steer the taps.
  function tap() {
    if (isOver) return
    if (began === null) {
      began = performance.now()
      timer = setInterval(() => elapsed() < model.seconds ? show() : end(), 200)
    }
    times.push(elapsed())
    show()
  }

  function onKey(event) {
    const isElsewhere = event.composedPath()[0].closest?.("input, [role=combobox], [role=listbox]")
    if (event.key != " " || isElsewhere || !box.checkVisibility()) return
    event.preventDefault()
    if (!event.repeat) tap()
  }

  pad.onpointerdown = tap
  again.onclick = () => {
    again.blur()
    if (began !== null && !isOver) return end()
    began = null, times = [], isOver = false
    report()
    show()
  }
  document.addEventListener("keydown", onKey)
  model.on("remove", () => document.removeEventListener("keydown", onKey))
  show()
  return box
}
