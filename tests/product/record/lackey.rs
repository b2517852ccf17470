//! `record` where the tracer cannot be built: the PATH has nothing but a stand-in for Valgrind.

use crate::{support::Scratch, traces::column};
use serde_json::json;
use std::{fs, os::unix::fs::PermissionsExt};

/// Stands in for Valgrind: logs three references, and runs the program.
const VALGRIND: &str = r#"#!/bin/sh
while [ "$1" != -- ]; do
    case $1 in --log-file=*) log=${1#*=} ;; esac
    shift
done
shift
exec 9> "$log"
printf '==1== Lackey\nI  00001000,3\n S 00002008,8\n L 00001008,8\n==1== \n' >&9
exec "$@"
"#;

fn record(scratch: &Scratch, args: &str) -> assert_cmd::assert::Assert {
    scratch.write("bin/valgrind", VALGRIND);
    fs::set_permissions(scratch.path("bin/valgrind"), fs::Permissions::from_mode(0o755)).unwrap();
    let mut command = scratch.command(&format!("record {args}"));
    command.env("PATH", scratch.path("bin")).write_stdin("typed\n").assert()
}

#[test]
fn the_program_keeps_its_streams_and_the_trace_reads_back() {
    let scratch = Scratch::new();
    record(&scratch, "-o t -- /bin/sh -c 'read x; echo $x'").success().stdout("typed\n");
    let pages = |flags: &str| {
        let document = scratch.json(&format!("replay t -p lru -f 1 --steps {flags}"));
        column(&document["results"][0]["steps"], "page")
    };
    assert_eq!((pages(""), pages("--no-fetches")), (json!(["1", "2", "1"]), json!(["2", "1"])));
}

#[test]
fn a_failure_writes_nothing_and_loses_nothing() {
    let scratch = Scratch::new();
    record(&scratch, "-o t -- /bin/sh -c 'exit 3'").code(1);
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 1);
    record(&scratch, "-o t --allow-failure -- /bin/sh -c 'exit 3'").success();
    assert!(scratch.path("t").exists());
    record(scratch.write("notes", "mine"), "-o notes -- /bin/sh -c :").code(2);
    assert_eq!(scratch.read("notes"), "mine");
}

#[test]
fn a_missing_valgrind_is_named() {
    let scratch = Scratch::new();
    let run = scratch.command("record -o t -- true").env("PATH", scratch.path("")).assert();
    assert!(String::from_utf8_lossy(&run.code(1).get_output().stderr).contains("install valgrind"));
}

#[test]
fn the_user_is_told_what_to_install_and_no_detached_child_is_awaited() {
    let scratch = Scratch::new();
    // The child holds the log open until the test is over.
    let script = "(while [ -e script ]; do /bin/sleep 0.1; done) <&- >&- 2>&- &";
    let run =
        record(scratch.write("script", script), "--window 100 -o t -- /bin/sh script").success();
    let told = String::from_utf8_lossy(&run.get_output().stderr);
    for part in ["`pkg-config` is not on the PATH", "apt install", "lackey", "no --window"] {
        assert!(told.contains(part), "{told}");
    }
}
