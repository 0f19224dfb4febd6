//! A call against plain arithmetic on its rows.

use fastrand::Rng;
use foldhash::HashMap;
use serde_json::Value;
use tempfile::TempDir;

use super::*;

/// A disk's centre, its radius and its partition.
type Disk = [f64; 4];

struct Job {
    call: Call,
    _folder: TempDir,
}

impl Job {
    fn new(arguments: &[&str], seed: Option<u64>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let job = serde_json::json!({"table": "t", "arguments": arguments, "folder": folder.path(), "seed": seed});
        Self { call: Call::new(serde_json::from_value(job).unwrap()).unwrap(), _folder: folder }
    }

    /// Adds the rows, and returns the places of those that are refused.
    fn add<const N: usize>(&mut self, rows: &[[f64; N]]) -> Vec<usize> {
        let words = (0..N).map(|at| rows.iter().map(|row| row[at].to_ne_bytes()).collect());
        let words: Vec<Vec<_>> = words.collect();
        let columns: Vec<_> =
            words.iter().map(|words| Column { kinds: &[2], words, data: &[] }).collect();
        let (mut range, mut refused) = (0..rows.len(), Vec::new());
        while let Err(error) = self.call.add(&columns, 0, &mut range) {
            assert!(matches!(error, Error::Constraint(_)), "{error}");
            refused.extend(range.next());
        }
        refused
    }

    fn of_disks(disks: &[Disk], effort: Option<Effort>, seed: Option<u64>) -> Self {
        let mut job = Self::new(&["disk(x, y, r)", "partition(g)", "touch=allow"], seed);
        assert_eq!(job.add(disks), [0; 0]);
        job.call.solve(effort).unwrap();
        job
    }

    fn rows(&mut self, question: &str) -> Vec<usize> {
        let answer = self.call.answer(question).unwrap();
        answer.as_chunks().0.iter().map(|&bytes| u32::from_ne_bytes(bytes) as usize).collect()
    }

    fn json(&mut self, question: &str) -> Value {
        serde_json::from_slice(&self.call.answer(question).unwrap()).unwrap()
    }

    fn is_thinning(&self) -> bool {
        matches!(self.call.rows, Rows::Points(_, _, Some(_)))
    }
}

const DRAFT: Option<Effort> = Some(Effort::Steps(0));

fn overlap(a: &Disk, b: &Disk) -> bool {
    a[3] == b[3] && (a[0] - b[0]).hypot(a[1] - b[1]) < a[2] + b[2]
}

/// Disks of a radius up to 1, in a grid.
#[derive(Default)]
struct Grid(HashMap<[i64; 2], Vec<Disk>>);

impl Grid {
    fn cell(disk: &Disk) -> [i64; 2] {
        [disk[0], disk[1]].map(|value| (value / 2.0).floor() as i64)
    }

    fn blocks(&self, disk: &Disk) -> bool {
        let [x, y] = Self::cell(disk);
        let near = (0..9).filter_map(|at| self.0.get(&[x + at % 3 - 1, y + at / 3 - 1]));
        near.flatten().any(|other| overlap(disk, other))
    }

    /// Adds a disk if none blocks it.
    fn offer(&mut self, disk: &Disk) -> bool {
        let is_free = !self.blocks(disk);
        self.0.entry(Self::cell(disk)).or_default().extend(is_free.then_some(*disk));
        is_free
    }
}

fn scatter(rng: &mut Rng, count: usize, side: f64, groups: u8) -> Vec<Disk> {
    (0..count).map(|_| [side * rng.f64(), side * rng.f64(), 1.0, rng.u8(..groups).into()]).collect()
}

/// Asserts that the members are apart, and that each other row names one that it overlaps.
fn assert_maximal(job: &mut Job, disks: &[Disk]) -> usize {
    let (members, mut grid) = (job.rows("members"), Grid::default());
    assert!(members.iter().all(|&row| grid.offer(&disks[row])));
    let blockers = job.rows("blockers");
    assert_eq!(members.len() + blockers.len() / 2, disks.len());
    for &[row, blocker] in blockers.as_chunks().0 {
        assert!(members.binary_search(&row).is_err() && members.binary_search(&blocker).is_ok());
        assert!(overlap(&disks[row], &disks[blocker]), "{blocker} does not block {row}");
    }
    members.len()
}

fn sweep(disks: &[Disk]) -> usize {
    let (mut disks, mut grid) = (disks.to_vec(), Grid::default());
    disks.sort_by(|a, b| a[1].total_cmp(&b[1]));
    disks.iter().filter(|disk| grid.offer(disk)).count()
}

#[test]
fn a_thinning_is_maximal_across_cells_and_never_loses_to_a_sweep() {
    let rng = &mut Rng::with_seed(1);
    for (side, groups) in [(900.0, 1), (250.0, 1), (100.0, 3), (60.0, 1), (12.0, 1), (3.0, 200)] {
        let disks = scatter(rng, 70_000, side, groups);
        let mut job = Job::of_disks(&disks, DRAFT, None);
        assert!(job.is_thinning());
        assert!(assert_maximal(&mut job, &disks) >= sweep(&disks), "side {side}");
        assert_eq!(job.rows("members"), Job::of_disks(&disks, DRAFT, None).rows("members"));
    }
}

#[test]
fn a_pile_larger_than_a_cell_keeps_one_row() {
    let mut disks = scatter(&mut Rng::with_seed(2), 5000, 60.0, 1);
    disks.extend(std::iter::repeat_n([30.0, 30.0, 1.0, 0.0], 120_000));
    let mut job = Job::of_disks(&disks, DRAFT, None);
    assert!(job.is_thinning() && assert_maximal(&mut job, &disks) >= sweep(&disks));
}

#[test]
fn one_more_row_does_not_shorten_the_search_much() {
    let steps = |objects| match Effort::brief(objects) {
        Effort::Steps(steps) => steps,
        Effort::Full(_) => unreachable!(),
    };
    assert!((1000..2_000_000).all(|rows| steps(rows + 1) + 1 + steps(rows) / 500 >= steps(rows)));
}

#[test]
fn rows_that_do_not_suit_a_thinning_go_to_a_set() {
    let rng = &mut Rng::with_seed(3);
    let mut varied = scatter(rng, 3000, 60.0, 2);
    varied[2000..].iter_mut().for_each(|disk| disk[2] = 0.2);
    let points: Vec<Disk> = (0..300).map(|at| [f64::from(at), 0.0, 0.0, 0.0]).collect();
    for disks in [varied, points] {
        let mut job = Job::of_disks(&disks, None, None);
        assert!(!job.is_thinning());
        assert_maximal(&mut job, &disks);
    }
}

#[test]
fn a_refused_row_keeps_its_number() {
    let rows = [[0.0, 0.0], [f64::INFINITY, 0.0], [0.5, 0.0], [5.0, f64::NAN], [9.0, 9.0]];
    for shape in ["disk(x, y, 1)", "geodisk(x, y, 111000)"] {
        let mut job = Job::new(&[shape], None);
        assert_eq!(job.add(&rows), [1, 3]);
        job.call.solve(None).unwrap();
        let (members, blockers) = (job.rows("members"), job.rows("blockers"));
        assert!(members == [0, 4] && blockers == [2, 0] || members == [2, 4] && blockers == [0, 2]);
        assert_eq!(job.rows("ranking"), [members[0], 4, blockers[0]]);
    }
}

#[test]
fn a_refused_row_is_found_among_those_that_threads_read() {
    let mut disks = scatter(&mut Rng::with_seed(9), 30_000, 200.0, 2);
    for bad in [9000, 20_001] {
        disks[bad][1] = f64::INFINITY;
    }
    let mut job = Job::new(&["disk(x, y, r)", "partition(g)", "touch=allow"], None);
    assert_eq!(job.add(&disks), [9000, 20_001]);
    job.call.solve(DRAFT).unwrap();
    let (members, mut grid) = (job.rows("members"), Grid::default());
    assert!(job.is_thinning() && members.iter().all(|&row| grid.offer(&disks[row])));
    assert!(disks.iter().all(|disk| disk[1].is_infinite() || grid.blocks(disk)));
}

#[test]
fn priorities_give_first_come_even_when_the_load_is_on_disk() {
    let rng = &mut Rng::with_seed(4);
    let disks = scatter(rng, 40_000, 200.0, 1);
    let rows: Vec<[f64; 3]> =
        disks.iter().zip(0..).map(|(disk, at)| [disk[0], disk[1], -f64::from(at)]).collect();
    let mut job = Job::new(&["disk(x, y, 1)", "priority(p)"], None);
    let Call { declaration, schema, archive, .. } = &job.call;
    let pages = Rc::new(Scratch::new(declaration, "small"));
    let storage = Storage { pages, rows: archive.clone(), cache: 100_000 };
    let mut set = Set::create(&schema.settings, storage).unwrap();
    set.begin_load();
    job.call.rows = Rows::Set(set.into());
    job.add(&rows);
    job.call.solve(DRAFT).unwrap();
    let mut grid = Grid::default();
    let expected: Vec<usize> = (0..disks.len()).filter(|&row| grid.offer(&disks[row])).collect();
    assert_eq!(job.rows("members"), expected);
}

#[test]
fn scratch_pages_come_back_as_they_were_written() {
    use crate::store::PageStore;
    let (job, mut rng) = (Job::new(&[], None), Rng::with_seed(5));
    let (scratch, mut pages) = (Scratch::new(&job.call.declaration, "test"), HashMap::default());
    for _ in 0..3000 {
        let id = rng.i64(-400..400);
        assert_eq!(scratch.read(id).unwrap().as_ref(), pages.get(&id));
        if rng.u8(..5) == 0 {
            scratch.delete(id).unwrap();
            pages.remove(&id);
        } else {
            pages.insert(id, vec![rng.u8(..); rng.usize(40_000..44_000)]);
            scratch.write(id, &pages[&id]).unwrap();
        }
    }
    assert!(job.call.declaration.folder.join("test").exists());
}

#[test]
fn seeds_give_different_sets_that_are_as_large() {
    let thinning = scatter(&mut Rng::with_seed(6), 400, 40.0, 1);
    let mut varied = thinning.clone();
    varied[0][2] = 0.1;
    for disks in [thinning, varied] {
        let best = Job::of_disks(&disks, None, None).rows("members").len();
        let [a, b, c] = [1, 1, 2].map(|seed| {
            let mut job = Job::of_disks(&disks, None, Some(seed));
            assert!(assert_maximal(&mut job, &disks) >= best);
            job.rows("members")
        });
        assert!(a == b && a != c);
    }
}

#[test]
fn the_bound_is_tight_on_piles() {
    // Each pile is a clique, and the piles are a path, so the optimum is every other pile.
    let mut rng = Rng::with_seed(7);
    let disk = |at: u32| [1.5 * f64::from(at % 21) + 0.1 * rng.f64(), 0.1 * rng.f64(), 1.0, 0.0];
    let disks: Vec<Disk> = (0..20_000).map(disk).collect();
    let stats = Job::of_disks(&disks, None, None).json("tight stats");
    assert_eq!([&stats["members"], &stats["opt_upper_bound"]], [11, 11]);
}

#[test]
fn an_interrupt_stops_either_kind_of_job() {
    for arguments in [&["disk(x, y, r)", "+g"][..], &["disk(x, y, r)", "weight(g)"]] {
        let mut job = Job::new(arguments, None);
        job.add(&scatter(&mut Rng::with_seed(8), 5000, 50.0, 9));
        job.call.declaration.is_interrupted.store(true, Ordering::Relaxed);
        assert_eq!(job.call.solve(None), Err(Error::Interrupted));
    }
}
