open my $text, '<', '/work/words.txt' or die;
while (<$text>) {
    push @{ $lines{$_} }, $. for split;
    last if $. == 1000;
}
<STDIN>;
