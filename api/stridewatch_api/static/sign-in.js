const form = document.querySelector("form");
const message = document.querySelector("[role=alert]");

async function signIn(token) {
  try {
    const response = await fetch("/api/v1/sign-in", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ token }),
    });
    if (response.ok) location.replace("/");
    else message.textContent = `Not signed in: ${(await response.json()).detail}.`;
  } catch {
    message.textContent = "The server does not answer. Is it still running?";
  }
}

function signInByLink() {
  const token = decodeURIComponent(location.hash.slice(1));
  if (!token) return;
  history.replaceState(null, "", location.pathname);
  signIn(token);
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  signIn(form.elements.token.value);
});
addEventListener("hashchange", signInByLink);
signInByLink();
