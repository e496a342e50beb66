// Going back, unlike a link, brings a form back with what was typed in it.
const back = document.querySelector("[data-back]");
back.hidden = history.length < 2;
back.addEventListener("click", () => history.back());
