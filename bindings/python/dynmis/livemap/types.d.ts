// What the server sends. `routes.py` has the addresses.

export interface Settings {
  session: string;
  zooms: [number, number];
  /** How many fonts there are to try in turn. */
  fonts: number;
  fontSize: number;
  lineHeight: number;
  margin: number;
  /** How many pixels from its point the largest label extends. */
  reach: number;
  groupedBy: string[];
  canPin: boolean;
  /** The table that the labels follow, which is then the only one that may be written. */
  follows: string | null;
  savedIn: string | null;
}

export interface Label {
  key: string;
  text: string;
  lon: number;
  lat: number;
  width: number;
  height: number;
  dot: number;
  minzoom: number;
  lastZoom: number;
  anchor: string;
  pinned: boolean;
}

export interface Group {
  key: string;
  name: string;
}

export interface Place {
  key: string;
  name: string;
  lon: number;
  lat: number;
  minzoom: number | null;
  lastZoom: number;
  group: Group;
}

export interface Details extends Place {
  row: [string, string][];
  pinned: boolean;
  blocker: Place | null;
}

export interface Overview {
  places: number;
  bounds: [number, number, number, number] | null;
  deepest: number;
  first: [number, number] | null;
}

export interface Reply {
  place: Place | null;
  /** How many labels changed, beside those of the edited rows. */
  others: number;
}
