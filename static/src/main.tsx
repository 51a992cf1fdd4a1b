import "./styles/index.css";
import "./shell/shell.css";
import { render } from "preact";
import { followAccount } from "./account/state";
import { startFeed } from "./lib/feed";
import { explain, refresh } from "./lib/http";
import { followCounters } from "./market/counters";
import { followNotices } from "./market/notices";
import { App } from "./shell/App";
import { Page } from "./ui";

const RETRY_MS = 2000;
const root = document.getElementById("app") as HTMLElement;

async function start(): Promise<void> {
  try {
    await refresh();
  } catch (error) {
    render(<Page title="Waiting for the venue" lead={explain(error)} width="narrow" />, root);
    setTimeout(start, RETRY_MS);
    return;
  }
  followCounters();
  followNotices();
  followAccount();
  startFeed();
  render(<App />, root);
}

start();
