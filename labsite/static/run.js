// A run's prompts: heard from another window, and answered from the keyboard.
(() => {
  // Long enough that an Enter meant for the last prompt cannot answer this one.
  const READING_TIME = 1000;
  const sound = document.getElementById("sound");
  const icon = document.querySelector("link[rel=icon]");
  const usualIcon = icon.href;
  let seen = document.getElementById("prompt").dataset.asked;
  let audio;

  function chime() {
    if (sound.ariaPressed !== "true") return;
    audio ??= new AudioContext();
    audio.resume();
    const tone = new OscillatorNode(audio, { frequency: 880 });
    tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
    tone.start();
    tone.stop(audio.currentTime + 0.35);
  }

  sound.hidden = false;
  sound.ariaPressed = localStorage.getItem("chime") === "true";
  sound.addEventListener("click", () => {
    sound.ariaPressed = sound.ariaPressed !== "true";
    localStorage.setItem("chime", sound.ariaPressed);
    chime();
  });

  function offer() {
    const prompt = document.getElementById("prompt");
    icon.href = prompt.dataset.asked ? prompt.dataset.icon : usualIcon;
    setTimeout(() => {
      if (!document.activeElement.matches("input, select, textarea, #abort")) prompt.querySelector("[data-focus]")?.focus();
    }, READING_TIME);
  }

  offer();
  document.addEventListener("htmx:afterSettle", () => {
    const { asked } = document.getElementById("prompt").dataset;
    if (asked === seen) return;
    seen = asked;
    if (asked) chime();
    offer();
  });

  let lastTyped = 0;
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") document.getElementById("abort")?.focus();
    // Neither a key held down nor a scanner's closing Enter answers a prompt.
    const isStray = event.repeat || event.timeStamp - lastTyped < 300;
    if (event.key === "Enter" && isStray && event.target.matches("#prompt button")) event.preventDefault();
    if (event.key.length === 1) lastTyped = event.timeStamp;
  }, true);
})();
