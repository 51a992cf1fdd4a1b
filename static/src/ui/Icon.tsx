const RING = "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18Z";

const PATHS = {
  bell: "M5 17h14l-1.5-2.5V10a5.5 5.5 0 0 0-11 0v4.5ZM10 20.5h4",
  building: "M3 21h18M6 21V4h12v17M10 8h4M10 12h4M12 21v-4",
  candles: "M8 3v4M8 16v5M5.5 7h5v9h-5ZM17 5v5M17 16v3M14.5 10h5v6h-5Z",
  check: "M5 12.5 10 17.5 19 7",
  close: "M6 6l12 12M18 6 6 18",
  download: "M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 20h14",
  info: `${RING}M12 11v5M12 7.8v.2`,
  list: "M4 6h16M4 12h16M4 18h10",
  moon: "M20 14.5A8.5 8.5 0 0 1 9.5 4 8.5 8.5 0 1 0 20 14.5Z",
  shield: "M12 3 4.5 6v6c0 4.5 3 7.5 7.5 9 4.5-1.5 7.5-4.5 7.5-9V6Z",
  sliders: "M4 7h9M19 7h1M4 17h1M11 17h9M16 4v6M8 14v6",
  star: "m12 4 2.5 5.4 5.8.7-4.3 4 1.1 5.8L12 17l-5.1 2.9L8 14.1l-4.3-4 5.8-.7Z",
  sun: "M12 8a4 4 0 1 0 0 8 4 4 0 0 0 0-8ZM12 2v2M12 20v2M2 12h2M20 12h2M5 5l1.5 1.5M17.5 17.5 19 19M5 19l1.5-1.5M17.5 6.5 19 5",
  user: "M12 4a4 4 0 1 0 0 8 4 4 0 0 0 0-8ZM4.5 20.5c1.5-6 13.5-6 15 0",
  wallet: "M4 7h16v12H4V5h13M16 13h.2",
  warning: "M12 4 2.5 20h19ZM12 10v4.5M12 17.3v.2",
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
