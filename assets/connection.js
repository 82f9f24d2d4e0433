// When the connection drops, say so, and reload once the server answers. It has kept the tab's work.
// Bokeh's own reconnecting needs the old session, which the server ends after half a minute.
{
  const LOST = "No connection to the server. This page reconnects by itself as soon as it answers."
  const REFUSED =
    "This page could not connect to its server. Reload it to try again. If that fails, the server needs " +
    `--allow-origin ${location.host}, or a proxy in between does not pass WebSockets.`
  const pause = seconds => new Promise(resolve => setTimeout(resolve, 1000 * seconds))

  const serverAnswers = () =>
    fetch("static/js/bokeh.min.js", {
      method: "HEAD",
      cache: "no-store",
      redirect: "manual",
      signal: AbortSignal.timeout(10000),
    }).then(answer => answer.status < 500, () => false)

  const recover = async hadOpened => {
    document.documentElement.dataset.offline = true
    await pause(1) // or the banner would flash on leaving the page
    document.getElementById("opening")?.remove()
    Object.assign(document.getElementById("lost"), {textContent: hadOpened ? LOST : REFUSED, hidden: false})
    if (!hadOpened) return
    // A page that drops as soon as it opens must not keep the server busy with reloads.
    await pause(history.state?.reconnectedAt > Date.now() - 20000 ? 10 : 0)
    for (let seconds = 1; document.hidden || !(await serverAnswers()); seconds = Math.min(seconds + 1, 5))
      await pause(seconds)
    onbeforeunload = null
    history.replaceState({reconnectedAt: Date.now()}, "")
    location.reload()
  }

  WebSocket = class extends WebSocket {
    constructor(...address) {
      super(...address)
      let hadOpened = false
      this.addEventListener("open", () => (hadOpened = true))
      this.addEventListener("close", () => recover(hadOpened))
    }
  }
  // The Back button may bring the page out of the browser's cache, with its connection closed.
  addEventListener("pageshow", event => event.persisted && location.reload())
}
