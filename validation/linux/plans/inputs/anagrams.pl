open my $text, '<', 'words.txt' or die;
while (<$text>) {
    push @{ $words{ join '', sort split // } }, $_ for split;
    last if $. == 600;
}
$shared += @$_ > 1 for values %words;
print scalar(keys %words), " $shared\n";
