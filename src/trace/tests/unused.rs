//! Numbers mean what the user says, and whatever was given and not used is said.

use super::*;
use crate::trace::Reader;

fn skipping(skip: u64) -> Options {
    Options { skip, ..Options::default() }
}

fn typed(text: &str, options: &Options) -> (String, String) {
    let trace = Reader::of_string(text, options, 100).unwrap().into_trace().unwrap();
    (spelt(&trace), trace.origin.warnings.join("\n"))
}

#[test]
fn decimal_numbers_are_addresses_on_request() {
    for (text, expected) in [
        ("00004096\n00008192\n", "pages 1 2"),
        ("4096 R\n20480 W\n", "pages 1 5:w"),
        ("l 4096 1\ns 20480 1\n", "address 1 5:w"),
        ("1 4096 R\n2 4096 W\n1 8192 R\n2 0 R\n", "pid-page 1:1 2:1:w 1:2 2:0"),
        ("004096, 8192, 0x3000, 20480:w\n", "refs 1 2 3 5:w"),
        ("address,op\n4096,R\n20480,W\n", "csv 1 5:w"),
    ] {
        assert_eq!(read_with(text, &decimal()), expected);
        assert_eq!(warnings(text, &decimal()), "");
    }
    assert_eq!(typed("0110, 0145, 0320:w", &decimal()).0, "1 1 3:w");
    assert_eq!(read_with("0001a010 R\n", &decimal()), "memsim 26");
    assert_warns("0001a010 R\n", &decimal(), "--addresses changes nothing");
    assert_warns("4096 R\n20480 W\n", &Options::default(), "If they are decimal, add --addresses");
}

#[test]
fn a_clean_file_has_no_warning() {
    for text in ["0001a010 R\n0002b000 W\n", "5\n6\n5\n", "# Pages\n1 2 3 4\n", "page,op\n1,R\n"] {
        assert_eq!(warnings(text, &Options::default()), "", "{text}");
    }
}

#[test]
fn what_was_not_used_is_said_with_the_flag_that_would_use_it() {
    let plain = Options::default;
    for (text, options, part) in [
        ("l 0x1000 4\ns 0x2000 0\n", plain(), "--by-process"),
        ("3\n7\n8\n9\n", plain(), "add --skip 1"),
        ("4\n9\n7 0 1 2 0 3 0 4 2\n", named("refs"), "add --skip 2"),
        ("0123401\n", named("pages"), "0 1 2 3 4 0 1"),
        ("0x82\n0x65\n0x82\n", plain(), "--page-size 1"),
        ("1\n2\n", Options { fetches: false, ..plain() }, "--no-fetches drops nothing"),
        ("pid,page,op\n1,5,R\n2,5,W\n", columns("page=page"), "--columns page=2,op=3,pid=1"),
        ("1,5,9\n2,5,9\n3,6,9\n", columns("page=2"), "not used: 1, 3"),
        ("1,5,9,4\n2,5\n", columns("page=1"), "leave out --columns"),
        ("key,op\na,R\n#tag,R\n", plain(), "look like records"),
        ("x2 40a0 start of main\n0 7ffa\n", named("din"), "looks like a record"),
        ("17 oops\n0001a010 R\n0002b000 W\n", plain(), "--skip 1"),
    ] {
        assert_warns(text, &options, part);
    }
}

#[test]
fn a_string_is_read_as_slides_print_it() {
    let plain = Options::default();
    assert_eq!(typed("a^w → b -> c(w)，aʷ b(w)", &plain), ("a:w b c:w a:w b:w".into(), "".into()));
    assert_eq!(typed("(3,W), (1, r)", &plain), ("3:w 1".into(), "".into()));
    let (pages, warning) = typed("(3,0), (1,9), (3 ,1)", &plain);
    assert!(pages == "3 1 3" && warning.contains("offset"), "{pages}");
    for (text, part) in
        [("1 2w 2", "3:w"), ("0x10 0x20", "--addresses"), ("1 2 ... 9", "dots"), ("1-2-1", "1 2 1")]
    {
        assert!(typed(text, &plain).1.contains(part), "{text}");
    }
    assert_eq!(Trace::from_refs("| a b | | c\nd |").unwrap().marks, [0, 2, 2, 4]);
    assert_eq!(from_bytes(b"1 2 | 3 4\n5 | 6 7 8 9\n", "t", &plain, 1).unwrap().marks, [2, 5]);
}

#[test]
fn skipped_lines_keep_their_numbers() {
    assert_eq!(read_with("2\n0001a010 R\n0002b000 W\n", &skipping(1)), "memsim 26 43:w");
    assert_refused(&read("2\n0001a010 R\n0002b000 W\n"), &["t:1:", "--skip 1"]);
    let long = "123\r\n".repeat(30_000) + "5\n6\n";
    assert_eq!(read_with(&long, &skipping(30_000)), "pages 5 6");
    assert_refused(&read_with(long + "x?\n", &skipping(29_999)), &["t:30003:"]);
    assert_refused(&read_with("1\n2", &skipping(u64::MAX)), &["leaves nothing"]);
    assert_refused(&read_with(oracle_general(&[1]), &skipping(1)), &["binary"]);
}

#[test]
fn a_damaged_first_row_is_no_title() {
    assert_refused(&read("pid,page,op\n11,17,reed\n12,5,write\n12,6,write\n"), &["t:2:"]);
    assert_refused(&read("11 17 oops\n12 5 write\n12 6 write\n"), &["t:1:"]);
    assert_refused(&read_with("17 wrte\n5 write\n", &named("pages")), &["t:1:"]);
}

#[test]
fn only_readings_that_fit_are_offered_each_with_its_meaning() {
    let refusal = read("0 1000\n1 2000\n0 3000\n1 1000\n");
    assert_refused(
        &refusal,
        &["reads address 4096 (0x1000), in page 1", "reads page 1000 of process 0"],
    );
    assert!(!read("0 1000\n9 2000\n8 3000\n1 1000\n0 1000\n").contains("din"));
    assert_refused(&read("5,70000,3,8\n2,90000,1,4\n"), &["pages 5, 70000, 3, 8", "--columns"]);
    assert!(
        read(
            (0..40)
                .map(|page| format!("{page} "))
                .chain(["\n".into()])
                .collect::<String>()
                .repeat(5)
        )
        .starts_with("refs")
    );
    assert_refused(&read("70120304230321201701701\n"), &["7 0 1 2 0 3"]);
    assert_refused(&read_with("110, 145, 320, 399\n", &columns("address=1:dec")), &["--addresses"]);
}
