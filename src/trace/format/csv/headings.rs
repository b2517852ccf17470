//! The headings that columns go by.

/// Headings in lower case and without punctuation, the most telling first.
pub const PAGE: &[&str] = &[
    "page",
    "pages",
    "pagenumber",
    "pageno",
    "pagenum",
    "pageid",
    "vpn",
    "virtualpage",
    "pfn",
    "lbn",
    "objid",
    "objectid",
];
pub const ADDRESS: &[&str] = &[
    "address",
    "addr",
    "vaddr",
    "va",
    "virtualaddress",
    "memoryaddress",
    "memaddr",
    "hexaddress",
    "addresshex",
    "dataaddress",
    "paddr",
    "physicaladdress",
    "offset",
];
pub const OBJECT: &[&str] = &["lba", "block", "blockid", "blocknumber", "object", "obj", "key"];
pub const OPERATION: &[&str] = &[
    "op",
    "operation",
    "rw",
    "readwrite",
    "accesstype",
    "optype",
    "opcode",
    "iswrite",
    "write",
    "access",
    "type",
    "mode",
    "kind",
    "direction",
    "label",
];
pub const PROCESS: &[&str] = &["pid", "processid", "process", "proc", "asid"];
pub const SIZE: &[&str] = &[
    "size",
    "bytes",
    "length",
    "len",
    "iosize",
    "sizebytes",
    "nbytes",
    "requestsize",
    "reqsize",
    "objsize",
];
pub const DEVICE: &[&str] = &[
    "device",
    "dev",
    "deviceid",
    "devid",
    "disk",
    "disknumber",
    "diskid",
    "volume",
    "volumeid",
    "lun",
    "asu",
    "host",
    "hostname",
];
/// Headings that are not used, but tell a header from a title.
pub const OTHER: &[&str] = &["time", "timestamp", "size", "ip", "pc", "tid", "index", "step", "id"];
