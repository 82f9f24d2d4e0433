// Handles over a prior's picture. They are plain sliders, so keys, touch and screen readers work.
const PAUSE_MS = 90

export function render({model}) {
  const box = Object.assign(document.createElement("div"), {className: "handles"})
  const picture = box.appendChild(document.createElement("div"))
  let isHeld = false, timer = null

  function report(isFinal) {
    clearTimeout(timer)
    timer = null
    isHeld = !isFinal
    model.moved = [sliders.slice(0, model.places.length).map(each => each.valueAsNumber), isFinal]
  }

  const sliders = [0, 1].map(() => {
    const slider = Object.assign(document.createElement("input"), {type: "range", min: 0, max: 1, step: 0.01})
    slider.oninput = () => {
      isHeld = true
      timer ??= setTimeout(report, PAUSE_MS, false)
    }
    slider.onchange = () => report(true)
    // A handle that comes back to where it began fires no change.
    slider.onpointerup = () => isHeld && report(true)
    return box.appendChild(slider)
  })

  function show() {
    picture.innerHTML = model.picture
    sliders.forEach((slider, k) => {
      const [place, name, value] = model.places[k] ?? []
      slider.hidden = place === undefined
      if (slider.hidden) return
      if (!isHeld) slider.value = place
      slider.ariaLabel = slider.title = name
      slider.ariaValueText = value
    })
  }

  model.on(["picture", "places"], show)
  show()
  return box
}
