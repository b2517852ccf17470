//! A sweep as Slurm jobs: arrays of shards, and a merge that waits for them.

use crate::error::{Error, Result};
use serde::Serialize;
use std::{
    io::{self, Write},
    num::NonZero,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

/// The part of the `--out` folder that holds the shards and the jobs' logs.
const FOLDER: &str = "slurm";

/// Slurm's own default for `MaxArraySize`.
const USUAL_ARRAY_LIMIT: u64 = 1001;

pub struct Request<'a> {
    pub shards: u64,
    /// The most shards in one array, if it is known.
    pub array_limit: Option<NonZero<u64>>,
    /// The most shards that may run at once.
    pub throttle: Option<NonZero<u64>>,
    /// The arguments of `sweep` that define the experiment.
    pub experiment: Vec<String>,
    /// Threads for each job. By default, the CPUs that Slurm gives it.
    pub jobs: Option<usize>,
    pub out: &'a Path,
    /// Whether the result may replace another in `out`.
    pub force: bool,
    /// The user's own, for every job.
    pub options: &'a [String],
}

pub struct Submission {
    /// Absolute.
    folder: PathBuf,
    arrays: Vec<Job>,
    /// Whether each array waits for those before it. Slurm throttles each array on its own.
    in_turn: bool,
    merge: Job,
}

struct Job {
    options: Vec<String>,
    script: String,
}

#[derive(Debug, Serialize)]
pub struct Submitted {
    schema: u32,
    /// The first of `array_jobs`.
    array_job: u64,
    pub array_jobs: Vec<u64>,
    pub merge_job: u64,
    pub logs: PathBuf,
}

/// The merge runs however the shards end, so that it can name those that are missing or failed.
const DEPENDENCY: &str = "--dependency=afterany:";

impl Submission {
    pub fn new(request: &Request) -> Result<Self> {
        let lost = |what: &str, cause| Error::system(format!("cannot find {what}: {cause}"));
        let here = std::env::current_dir().map_err(|cause| lost("the current folder", cause))?;
        let program = std::env::current_exe().map_err(|cause| lost("this program", cause))?;
        let (out, count) = (here.join(request.out), request.shards);
        let folder = out.join(FOLDER);
        let extra = extra_options(request.options)?;

        let start = format!(
            "#!/bin/sh\ncd {} || exit\nexec {}",
            quote(text(&here)?),
            quote(text(&program)?)
        );
        let jobs = request.jobs.map_or(r#""${SLURM_CPUS_PER_TASK:-1}""#.into(), |n| n.to_string());
        let shards = quote(text(&folder.join(format!("{count}-shards")))?);
        let logs = text(&folder)?;
        let options = |name: &str, log: &str| {
            let ours = [format!("--job-name=thrashlab-{name}"), "--open-mode=append".into()];
            ours.into_iter().chain([output_option(logs, log)]).chain(extra.iter().cloned())
        };
        let limit = request.array_limit.map_or(USUAL_ARRAY_LIMIT, NonZero::get).min(count);
        let throttle = request.throttle.map(|most| format!("%{most}")).unwrap_or_default();
        // The limit is on an array's highest index, so each counts from 0 and adds its `first`.
        let array = |first: u64| {
            let log = if first == 0 { "shard-%a".into() } else { format!("shard-{first}+%a") };
            let last = limit.min(count - first) - 1;
            let shard = format!("\"$((SLURM_ARRAY_TASK_ID + {first}))\"");
            Job {
                options: options("sweep", &log)
                    .chain([format!("--array=0-{last}{throttle}")])
                    .collect(),
                // A shard's folder is ours alone, so what an earlier experiment left there may go.
                script: format!(
                    "{start} sweep --jobs {jobs} --shard {shard}/{count} \\\n  \
                     --force --out {shards}/{shard} \\\n  {}\n",
                    quote_all(&request.experiment)
                ),
            }
        };
        let arrays = (0..count).step_by(limit as usize).map(array).collect();
        let force = if request.force { " --force" } else { "" };
        let merge = Job {
            options: options("merge", "merge").collect(),
            script: format!(
                "{start} merge --jobs {jobs}{force} --out {} {shards}/*\n",
                quote(text(&out)?)
            ),
        };
        Ok(Self { folder, arrays, in_turn: request.throttle.is_some(), merge })
    }

    /// A shell script that does what [`Self::submit`] does.
    pub fn script(&self) -> String {
        let mut end = String::from("END_OF_JOB");
        while self.arrays.iter().chain([&self.merge]).any(|job| job.script.contains(&end)) {
            end.push('_');
        }
        let call = |job: &Job, waits: bool| {
            let after =
                if waits { format!(" {DEPENDENCY}\"${{arrays#:}}\"") } else { String::new() };
            let options = quote_all(&job.options);
            format!("{options}{after} <<'{end}'\n{}{end}\n", job.script)
        };
        let folder = quote(&self.folder.to_string_lossy());
        let mut script = format!("#!/bin/sh\nset -e\nmkdir -p {folder}\narrays=\n\n");
        for (index, array) in self.arrays.iter().enumerate() {
            script += &format!(
                "submit_array() {{\nsbatch --parsable {}}}\narray=$(submit_array)\narrays=$arrays:${{array%%;*}}\n\n",
                call(array, self.in_turn && index > 0)
            );
        }
        script + "sbatch " + &call(&self.merge, true)
    }

    pub fn submit(self) -> Result<Submitted> {
        std::fs::create_dir_all(&self.folder).map_err(|e| Error::writing(&self.folder, &e))?;
        let mut array_jobs = Vec::new();
        for array in &self.arrays {
            let job = array.submit(if self.in_turn { &array_jobs } else { &[] });
            let job = job.map_err(|error| match array_jobs[..] {
                [] => error,
                _ => Error::system(format!(
                    "{error}\nOnly some shards were submitted. Stop them with `scancel {}`, or let \
                     them end: the same command then goes on from them",
                    joined(&array_jobs, " ")
                )),
            })?;
            array_jobs.push(job);
        }
        let merge_job = self.merge.submit(&array_jobs).map_err(|error| {
            Error::system(format!(
                "{error}\nThe shards were submitted, as job {}. When they end, give their folders \
                 in {} to `thrashlab merge`",
                joined(&array_jobs, ", "),
                self.folder.display()
            ))
        })?;
        let (schema, array_job) = (crate::metrics::SCHEMA, array_jobs[0]);
        Ok(Submitted { schema, array_job, array_jobs, merge_job, logs: self.folder })
    }
}

pub fn joined(jobs: &[u64], separator: &str) -> String {
    Vec::from_iter(jobs.iter().map(u64::to_string)).join(separator)
}

/// The most tasks that the cluster takes in one array, if it will say.
pub fn array_limit() -> Option<NonZero<u64>> {
    let output = Command::new("scontrol").args(["show", "config"]).output().ok()?;
    let config = String::from_utf8_lossy(&output.stdout);
    let value = |name: &str| {
        let (_, rest) = config.split_once(name)?;
        let rest = rest.trim_start().strip_prefix('=')?.trim_start();
        rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    };
    ["MaxArraySize", "max_array_tasks"].into_iter().filter_map(value).min()
}

impl Job {
    /// Returns the job's id.
    fn submit(&self, after: &[u64]) -> Result<u64> {
        let failed = |cause: io::Error| {
            Error::system(format!(
                "cannot run sbatch: {cause}. Use --slurm on a cluster's login node, or add \
                 --dry-run to see the script"
            ))
        };
        let mut sbatch = Command::new("sbatch");
        sbatch.arg("--parsable").args(&self.options);
        sbatch.args((!after.is_empty()).then(|| format!("{DEPENDENCY}{}", joined(after, ":"))));
        sbatch.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = sbatch.spawn().map_err(failed)?;
        // When sbatch refuses an option it reads no script, and its own message says why.
        let _ = child.stdin.take().map(|mut input| input.write_all(self.script.as_bytes()));
        let output = child.wait_with_output().map_err(failed)?;
        let [reply, complaint] =
            [&output.stdout, &output.stderr].map(|b| String::from_utf8_lossy(b));
        // The reply is `ID` or `ID;CLUSTER`, perhaps after a site's own notices.
        let id = reply.lines().rev().find_map(|line| line.split(';').next()?.trim().parse().ok());
        id.filter(|_| output.status.success()).ok_or_else(|| {
            Error::system(format!("sbatch took no job: {}", format!("{complaint}{reply}").trim()))
        })
    }
}

/// Slurm reads a log's path as a pattern, in which `%%` is a `%`. A backslash turns that off for the
/// whole path, and the shards then share one log.
fn output_option(folder: &str, name: &str) -> String {
    let folder = match folder.contains('\\') {
        true => folder.replace('\\', r"\\"),
        false => folder.replace('%', "%%"),
    };
    format!("--output={folder}/{name}.log")
}

/// The user's options as arguments. `-p short` is two, but `--comment=a b` is one.
fn extra_options(options: &[String]) -> Result<Vec<String>> {
    let mut arguments = Vec::new();
    for option in options {
        let name = option.split(['=', ' ']).next().unwrap_or_default();
        let refuse = |why: &str| Err(Error::input(format!("--sbatch {option:?}: {why}")));
        if !name.starts_with('-') {
            return refuse("write an option with its dashes and value, such as --sbatch=--time=30");
        }
        if name.starts_with("-a") || ["--array", "--wrap"].contains(&name) {
            return refuse("--slurm N makes the array and its script: to limit it, use --throttle");
        }
        match option[name.len()..].strip_prefix(' ') {
            Some(value) => arguments.extend([name.into(), value.trim_start().into()]),
            None => arguments.push(option.clone()),
        }
    }
    Ok(arguments)
}

/// A path as it goes into a script.
pub fn text(path: &Path) -> Result<&str> {
    path.to_str().ok_or_else(|| {
        Error::input(format!(
            "{} is not UTF-8, which a job script needs: rename it",
            path.display()
        ))
    })
}

fn quote(word: &str) -> String {
    shlex::try_quote(word).expect("neither an argument nor a path holds a NUL").into()
}

fn quote_all(words: &[String]) -> String {
    words.iter().map(|word| quote(word)).collect::<Vec<_>>().join(" ")
}
