void sort(int *values, int count) {
    for (int end = 1; end < count; end++) {
        int value = values[end], at = end;
        for (; at > 0 && values[at - 1] > value; at--) values[at] = values[at - 1];
        values[at] = value;
    }
}
