-- Bookings by date: accept as many requests as each room can take, and tell the others whom they
-- clash with. After `make install`:
--
--     sqlite3 < bookings.sql

.bail on
.load libdynmis

-- With touch=allow, one guest may arrive on the day that another leaves.
CREATE VIRTUAL TABLE stays USING dynmis(
  interval(arrive, depart), partition(room), touch=allow, +guest TEXT
);

INSERT INTO stays(guest, room, arrive, depart) VALUES
  ('choir',    'loft',   '2027-03-01', '2027-03-08'),
  ('cyclists', 'loft',   '2027-03-02', '2027-03-04'),
  ('painters', 'loft',   '2027-03-04', '2027-03-07'),
  ('rowers',   'garden', '2027-03-03', '2027-03-06'),
  ('hikers',   'garden', '2027-03-05', '2027-03-09');

CREATE VIEW answers AS
  SELECT s.room, s.guest, s.arrive, s.depart,
         iif(s.member, 'accepted', 'clashes with ' || other.guest) AS answer
  FROM stays AS s LEFT JOIN stays AS other ON other.id = s.blocked_by
  ORDER BY s.room, s.arrive;

.mode column
SELECT * FROM answers;

.print
.print The rowers cancel:
DELETE FROM stays WHERE guest = 'rowers';
SELECT * FROM answers WHERE room = 'garden';
