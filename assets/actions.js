// What the page listens for. `ask(kind, value)` tells the server, through the source `asked`.
let serial = 0
const ask = (kind, value) => asked.data = {kind: [kind], value: [String(value)], serial: [++serial]}

function* everywhere(root = document) {
  for (const element of root.querySelectorAll("*")) {
    yield element
    if (element.shadowRoot) yield* everywhere(element.shadowRoot)
  }
}

const phone = matchMedia("(max-width: 700px)")
phone.onchange = () => ask("narrow", phone.matches || "")
if (phone.matches) phone.onchange()

addEventListener("popstate", () => ask("address", location.search.slice(1)))

document.addEventListener("click", event => {
  const wanted = event.composedPath()[0].dataset?.save
  if (wanted) ask("save", wanted)
})

// The widgets' menus never get the focus out of their shadow roots, and so miss Escape.
// A presenter's clicker sends PageDown and PageUp, or the arrows.
document.addEventListener("keydown", event => {
  if (event.key == "Escape") {
    for (const each of everywhere()) if (each.matches(".MuiPopover-root > .MuiBackdrop-root")) each.click()
  }
  const isInField = event.composedPath()[0].closest?.("input, textarea, [role=listbox], [role=tablist]")
  const step = {PageDown: 1, PageUp: -1, ...!isInField && {ArrowRight: 1, ArrowLeft: -1}}[event.key]
  if (step && !event.altKey && new URLSearchParams(location.search).get("page") == "learn") {
    event.preventDefault()
    event.stopPropagation()
    ask("step", step)
  }
}, true)

// After Enter, a number field ignores further typing until it has lost the focus and got it back.
document.addEventListener("keyup", event => {
  const field = event.composedPath()[0]
  if (event.key == "Enter" && field.tagName == "INPUT" && field.closest(".MuiTextField-root")) {
    field.blur()
    field.focus()
  }
})

// The widgets give their sliders and steppers no names, and have no way to be told any. Their frame has
// a progress bar and headings that are only spacers.
function nameControls() {
  for (const each of everywhere()) {
    if (each.matches(".MuiLinearProgress-root, h5")) each.ariaHidden = true
    if (each.matches("span[aria-label]:not([role])")) each.role = "img"
    if (each.ariaLabel || !each.matches(".MuiSlider-thumb input, .MuiInputAdornment-root button")) continue
    const root = each.getRootNode(), label = root.querySelector("label")?.textContent.split(":")[0].trim()
    const name = label || getComputedStyle(root.host).getPropertyValue("--name")
    const ends = [...root.querySelectorAll(each.localName == "input" ? ".MuiSlider-thumb input" : ".MuiInputAdornment-root button")]
    const words = each.localName == "input" ? ["start", "end"] : ["down", "up"]
    each.ariaLabel = ends.length == 2 ? `${name} ${words[ends.indexOf(each)]}, ${each.localName == "input" ? "slider" : "button"}` : name
  }
}

// A finger on a plot should scroll the page, unless the user picks a tool.
const released = new WeakSet()
function releasePlots() {
  if (!matchMedia("(pointer: coarse)").matches) return
  for (const tool of asked.document.all_models) {
    if (!/^Box(Zoom|Select)Tool$/.test(tool.type) || released.has(tool)) continue
    released.add(tool)
    tool.active = false
  }
}

function enlargeAxes() {
  for (const each of asked.document.all_models) {
    if (each.tags.includes("large")) each.setv({major_label_text_font_size: "16px", axis_label_text_font_size: "17px"})
  }
}

let tidying = null
function tidySoon() {
  clearTimeout(tidying)
  tidying = setTimeout(() => (nameControls(), releasePlots(), enlargeAxes()), 300)
}
asked.document.on_change(tidySoon)
tidySoon()

document.documentElement.style.setProperty("--ready", "auto")
document.getElementById("opening")?.remove()
