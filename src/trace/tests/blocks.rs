//! Requests that span pages and devices.

use super::*;
use crate::trace::Reader;

#[test]
fn a_request_touches_every_page_of_its_size_on_its_own_device() {
    let table = "Host,Disk,Type,Offset,Size\na,0,Read,4095,2\nb,0,Write,4096,8192\na,0,Read,0,0\n";
    let choice = columns("address=Offset,op=Type,size=Size,device=Host+Disk");
    assert_eq!(read_with(table, &choice), "csv a/0:0 a/0:1 b/0:1:w b/0:2:w");
    assert_warns(table, &choice, "size 0 touch no page (1 in all)");
    assert_eq!(read_with("12,9\n0,8\n", &columns("address=1:sectors,size=2:sectors")), "csv 1 2 0");
    assert_eq!(read_with("7,4097\n3,1\n", &columns("page=1,size=2")), "csv 7 8 3");
    assert_eq!(read("0,1004,4096,r,0.5\n1,1000,512,w,0.6,x\n"), "spc 0:125 0:126 1:125:w");
    assert_eq!(
        read("9,a,0,Read,0,512,5\n9,a,1,Read,0,512,5\n9,b,0,Read,0,512,5\n"),
        "msr a/0:0 a/1:0 b/0:0"
    );
    assert_eq!(read("7 3 0 0\n8 1 0 1\n1 2 0 2\n"), "arc 7 8 9 8 1 2");
}

#[test]
fn the_advice_on_unused_columns_reads_the_table_as_its_format_does() {
    let table = "Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n\
                 9,a,0,Read,0,8192,5\n9,b,0,Write,0,512,5\n";
    let advice = warnings(table, &Options::default());
    let choice = columns(advice.rsplit("--columns ").next().unwrap());
    assert_eq!(read_with(table, &choice), "csv a/0:0 a/0:1 b/0:0:w");
    assert_eq!(read_with(table, &named("msr")), "msr a/0:0 a/0:1 b/0:0:w");
    assert_eq!(warnings(table, &choice), "");
}

#[test]
fn an_absurd_size_is_refused_with_its_line() {
    for (text, options, why) in [
        ("1 1 0 0\n1 99999999999 0 1\n", named("arc"), "99999999999 pages"),
        ("1 1 0 0\n18446744073709551615 2 0 1\n", named("arc"), "past the last"),
        ("0,1,512,r,0.1\n0,1,4294967295,r,0.1\n", named("spc"), "1 GiB"),
        ("0,1,512,r,0.1\n0,18446744073709551615,512,r,0.1\n", named("spc"), "past the last"),
        ("9,a,0,Read,0,512,5\n9,a,0,Read,0,9999999999,5\n", named("msr"), "1 GiB"),
        ("0,512\n0,9999999999\n", columns("address=1:dec,size=2"), "1 GiB"),
        ("0,512\n0,-1\n", columns("address=1:dec,size=2"), "a size"),
    ] {
        assert_refused(&read_with(text, &options), &["t:2:", why]);
    }
    assert_refused(&read_with("k,512\n", &columns("page=1,size=2")), &["names"]);
    assert_refused(&read_with("1,2,3\n", &columns("page=1,pid=2,device=3")), &["both"]);
}

#[test]
fn large_requests_are_streamed() {
    let text = "0 1000000 0 0\n".repeat(5000);
    let mut reader = Reader::new(Box::new(text.as_bytes()), "t", &named("arc"), 4096).unwrap();
    let mut refs = Vec::new();
    reader.read(&mut refs, 100).unwrap();
    assert!((100..100_000).contains(&refs.len()));
}
